#include "support/catch.hpp"
#include "support/fields.hpp"

#include <set>

namespace random_test {

using namespace gwhmc;
using namespace support;

TEST_CASE("no two parts of a draw share a stream, whatever their numbers and depth") {
    std::vector<Noise> generation{{.stream = 0}, {.stream = 1}, {.stream = 2}};
    std::set<std::uint64_t> streams{0, 1, 2};
    std::size_t draws = streams.size();
    for (int depth = 0; depth < 6; ++depth) {
        for (const Noise& parent : std::exchange(generation, {})) {
            for (const int number : {-1, 0, 65534, 65536}) {
                streams.insert(generation.emplace_back(parent.part(number)).stream);
            }
        }
        draws += generation.size();
    }
    CHECK(streams.size() == draws);
    // Stored chains rely on these.
    CHECK(detail::noise_for(detail::Purpose::heat_bath).part(1).part(0).part(2).stream == 0x8003'0002'0001'0003U);
}

} // namespace random_test
