#include "support/catch.hpp"
#include "support/fields.hpp"

#include <gwhmc/lattice/digest.hpp>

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

TEST_CASE("the seed for some links follows from their values in natural order, not from lanes or threads") {
    for (const auto& extents : {Coordinates<2>{8, 4}, {3, 5}, {6, 3}}) {
        auto links = random_links<SU<2>>(Torus<2>{extents, {.threads = 3}}, 1);
        std::vector<std::complex<double>> array(links.lattice().volume() * 2 * 4);
        export_links(links, array);
        std::uint64_t sum = 0;
        for (std::size_t link = 0; link < array.size() / 4; ++link) {
            std::uint64_t hash = link;
            for (const std::complex<double> z : std::span(array).subspan(4 * link, 4)) {
                hash = detail::scrambled(hash, std::bit_cast<std::uint64_t>(z.real()));
                hash = detail::scrambled(hash, std::bit_cast<std::uint64_t>(z.imag()));
            }
            sum += hash;
        }
        CHECK(seed_for(links, 7) == detail::scrambled(sum, 7));

        std::set<std::uint64_t> seeds{seed_for(links, 7), seed_for(links, 8)};
        array.back().imag(std::nextafter(array.back().imag(), 2.0));
        import_links(links, array);
        seeds.insert(seed_for(links, 7));
        swap(links[0], links[1]);
        seeds.insert(seed_for(links, 7));
        CHECK(seeds.size() == 4);
    }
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
