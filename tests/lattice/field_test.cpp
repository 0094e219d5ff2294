#include "support/catch.hpp"
#include "support/fields.hpp"

#include <gwhmc/lattice/loops.hpp>

namespace field_test {

using namespace gwhmc;
using namespace support;

template <class Real, int D>
void check_shifts(const Coordinates<D>& extents) {
    const Torus<D> lattice{extents};
    Field<Matrix<Real, 1>, Torus<D>> numbers(lattice);
    for (std::int64_t k = 0; k < lattice.volume(); ++k)
        numbers.set(detail::site_of(k, extents), {static_cast<double>(k)});
    const auto volume = static_cast<double>(lattice.volume());
    CHECK(sum_over_sites(numbers, [&](int block) { return numbers[block](0, 0).re; }) == volume * (volume - 1) / 2);

    auto moved = numbers;
    int wrong = 0;
    for (int step = 0; step < 2 * D; ++step) {
        const int mu = step / 2;
        const int sense = step % 2 == 0 ? 1 : -1;
        const Shifted view(numbers, mu, sense);
        for_each_block(moved, [&](int block) { moved[block] = view[block]; });
        for (std::int64_t k = 0; k < lattice.volume(); ++k) {
            const auto site = detail::site_of(k, extents);
            auto next = site;
            next[mu] = (next[mu] + sense + extents[mu]) % extents[mu];
            wrong += moved.get(site)[0] != static_cast<double>(detail::index_of(next, extents));
        }
    }
    CHECK(wrong == 0);
}

TEMPLATE_TEST_CASE("shifts and sums see every site once, for any extents", "", float, double) {
    for (const auto& extents : {Coordinates<2>{2, 2}, {5, 7}, {6, 6}, {32, 3}, {8, 12}})
        check_shifts<TestType, 2>(extents);
    for (const auto& extents : {Coordinates<4>{2, 2, 2, 2}, {3, 5, 2, 4}, {6, 6, 6, 6}, {4, 4, 4, 8}, {3, 3, 3, 16}}) {
        check_shifts<TestType, 4>(extents);
    }
}

TEST_CASE("even extents in 4D fill every lane") {
    for (const auto& extents : {Coordinates<4>{2, 2, 2, 2}, {6, 6, 6, 6}, {4, 10, 6, 8}}) {
        CHECK(detail::layout_of<float>(Torus<4>{extents}).distinct_lanes() == detail::lanes<float>);
    }
}

TEST_CASE("random numbers depend on the site, not on lane width or threads") {
    for (const auto& extents : {Coordinates<4>{4, 4, 2, 6}, {3, 5, 2, 4}}) {
        Qcd::Spinor<double> twice(Torus<4>{extents, {.threads = 1}});
        Qcd::Spinor<float> single(Torus<4>{extents, {.threads = 3}});
        fill_gaussian(twice, {.seed = 7});
        fill_gaussian(single, {.seed = 7});
        CHECK(distance(convert<double>(single), twice) < 1e-7);
        CHECK(distance(convert<float>(twice), single) == 0);
        CHECK(std::abs(single.get({2, 3, 1, 3})[11] - twice.get({2, 3, 1, 3})[11]) < 1e-6);
    }
}

TEST_CASE("different draws are uncorrelated Gaussians") {
    const Torus<2> lattice{{100, 100}};
    const Noise base{1, 2, 3};
    std::vector<Plane::Spinor<double>> draws;
    for (const Noise& noise :
         {base, Noise{(1ULL << 32U) + 1, 2, 3}, Noise{1, 3, 3}, base.part(0), base.part(0).part(0)}) {
        fill_gaussian(draws.emplace_back(lattice), noise);
    }
    const double entries = 20000;
    for (std::size_t i = 0; i < draws.size(); ++i) {
        for (std::size_t j = 0; j <= i; ++j) {
            CHECK(std::abs(inner(draws[i], draws[j]) / entries - (i == j ? 1.0 : 0.0)) < 4 / std::sqrt(entries));
        }
    }
    const double fourth =
        sum_over_sites(draws[0], [&](int b) { return norm(draws[0][b](0, 0)) * norm(draws[0][b](0, 0)); });
    CHECK(std::abs(fourth / 10000 - 2) < 4 * std::sqrt(20.0 / 10000));
}

TEST_CASE("links pass through an array in natural order, and any change alters their fingerprint") {
    const auto links = rough<Qcd>({2, 3, 4, 2});
    std::vector<std::complex<double>> array(48 * 4 * 9);
    export_links(links, array);
    CHECK(array[((((1 * 4 + 2) * 3 + 1) * 2 + 0) * 4 + 3) * 9 + 5] == links[3].get({0, 1, 2, 1})[5]);
    Qcd copy(links.lattice());
    import_links(copy, array);
    CHECK(detail::fingerprint(copy) == detail::fingerprint(links));
    array[100] = -array[100];
    import_links(copy, array);
    CHECK(detail::fingerprint(copy) != detail::fingerprint(links));
    array.pop_back();
    CHECK_THROWS_AS(import_links(copy, array), InputError);
}

TEST_CASE("a hot start has no order and a cold one is all order") {
    const Torus<4> lattice{{6, 6, 6, 6}};
    CHECK(std::abs(plaquette(random_links<SU<3>>(lattice, 1))) < 0.015);
    CHECK(std::abs(link_trace(random_links<SU<3>>(lattice, 1))) < 0.015);
    CHECK(rectangle(unit_links<SU<3>>(lattice)) == 1);
}

TEST_CASE("bad lattices are refused with the cause") {
    CHECK(mentions(message_of<InputError>([] { Torus<2>({1, 4}); }), "extent"));
    CHECK(mentions(message_of<InputError>([] { Torus<4>({999, 999, 999, 999}); }), "limit"));
    CHECK(mentions(message_of<InputError>([] { detail::choose_rank_grid<2>({6, 4}, 5, {}); }), "1, 2, 3, 4, 6"));
    CHECK_THROWS_AS(inner(gaussian(rough<Plane>({4, 4})), gaussian(rough<Plane>({4, 6}))), InputError);
}

} // namespace field_test
