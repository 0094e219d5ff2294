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

/// SU(2) as a user would bring it: a type that the library does not know.
struct OwnGroup : SU<2> {};

TEMPLATE_TEST_CASE("a hot start has the moments of the Haar measure", "", U1, SU<2>, SU<3>, SU<4>, OwnGroup) {
    const auto links = random_links<TestType>(Torus<2>{{32, 32}}, 1);
    constexpr int colours = TestType::colours;
    constexpr double count = 2 * 32 * 32;
    const auto mean = [&](const auto& function) {
        return sum_over_sites(links[0], [&](int b) { return function(links[0][b]) + function(links[1][b]); }) / count;
    };
    // Each has a standard deviation of at most 1 a link.
    const double error = 4 / std::sqrt(count);
    CHECK(std::abs(mean([](const auto& u) { return trace(u).re; })) < error);
    CHECK(std::abs(mean([](const auto& u) { return norm(trace(u)); }) - 1) < error);
    CHECK(std::abs(mean([](const auto& u) { return trace(u * u).re; }) - (colours == 2 ? -1 : 0)) < error);
    CHECK(mean([](const auto& u) {
              const auto off = TestType::reunitarise(u) - u;
              return real_inner(off, off);
          }) < 1e-29);
}

} // namespace random_test
