// Keeps the index along a chain, from its refractions, and holds that against an independent count at an interval.
#pragma once

#include <gwhmc/dirac/spectral_flow.hpp>

namespace gwhmc::detail {

class IndexGuard {
public:
    /// Every `interval`-th trajectory is checked, or none for 0.
    explicit IndexGuard(int interval) : interval_(interval) {
        require(interval >= 0, "the interval between checks of the index must not be negative, but it is {}", interval);
    }

    [[nodiscard]] bool is_active() const { return interval_ > 0; }

    /// Before a trajectory. It counts the index unless the links are those that the last trajectory left.
    template <class L>
    void begin(KernelSpectrum<L>& spectrum) {
        if (!is_active() || links_ == fingerprint(spectrum.links())) return;
        index_ = index_of_kernel(spectrum);
        links_ = fingerprint(spectrum.links());
    }

    /// After trajectory `number`, whose accepted refractions changed the index by `change`. Returns the index.
    template <class L>
    std::optional<int> end(KernelSpectrum<L>& spectrum, std::uint64_t number, int change) {
        if (!is_active()) return std::nullopt;
        links_.reset();
        index_ += change;
        if (const int counted = number % interval_ == 0 ? index_of_kernel(spectrum) : index_; counted != index_) {
            throw ConvergenceError(fmt::format("after trajectory {} the index is {}, but the refractions lead to {}: a "
                                               "crossing was missed within the last {} trajectories",
                                               number, counted, index_, interval_));
        }
        links_ = fingerprint(spectrum.links());
        return index_;
    }

private:
    int interval_;
    int index_ = 0;
    /// The fingerprint of the links that have this index.
    std::optional<std::uint64_t> links_;
};

} // namespace gwhmc::detail
