#include "support/catch.hpp"

#include <gwhmc/hmc/close_pairs.hpp>

namespace close_pairs_test {

using namespace gwhmc;

TEST_CASE("the shares of a close pair's force add up to the whole") {
    const detail::ClosePairs pairs(0.1);
    for (const double duration : {0.01, 0.05, 0.1}) {
        for (int k = 0; k < 40; ++k) {
            const double gap = 0.1 * std::pow(0.85, k);
            double sum = pairs.own_share(gap);
            for (int point = 0; point < detail::ClosePairs::points; ++point) {
                const double weight = pairs.weight(point, duration, gap);
                CHECK(weight == pairs.weight(detail::ClosePairs::points - 1 - point, duration, gap));
                CHECK((weight == 0 || gap < pairs.widest_gap(point, duration)));
                sum += weight;
            }
            CHECK(std::abs(sum - 1) < 1e-12);
        }
    }
}

} // namespace close_pairs_test
