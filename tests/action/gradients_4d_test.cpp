#include "action/gradient_checks.hpp"

namespace gradients_4d_test {

using namespace gradient_checks;

TEST_CASE("gradients for U(1) in 4D", "[slow]") {
    check_all_actions<U1, 4>({2, 3, 2, 4});
}
TEST_CASE("gradients for SU(2) in 4D", "[slow]") {
    check_all_actions<SU<2>, 4>({3, 2, 2, 2});
}
TEST_CASE("gradients for SU(3) in 4D", "[slow]") {
    check_all_actions<SU<3>, 4>({2, 2, 4, 2});
}
TEST_CASE("gradients for SU(4) in 4D", "[slow]") {
    check_all_actions<SU<4>, 4>({2, 2, 2, 2});
}

} // namespace gradients_4d_test
