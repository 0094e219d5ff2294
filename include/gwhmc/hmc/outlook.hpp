// What can be promised about all modes of the kernel between two searches for them. It holds numbers and no field.
//
// It knows three kinds of mode. The last search found those below its edge, and anchor() is their forecast. Any of
// them that may come near zero is watched (mode_watch.hpp), and has a later forecast, from the last look at it. The
// modes beyond the edge are known only by the bound on their speed.
#pragma once

#include <gwhmc/hmc/mode_forecast.hpp>

namespace gwhmc::detail {

class Outlook {
public:
    Outlook() = default;
    Outlook(ModeForecast anchor, double edge, const MotionBounds& bounds)
        : anchor_(std::move(anchor)), edge_(edge), path_{bounds}, is_watched_(anchor_.size()) {
        // A mode that passes from beyond one edge to beyond the other leaves no trace for a later check. So the bound
        // on the speed is also held against what can be measured now.
        constexpr double speed_margin = 2;
        double fastest = anchor_.site_speed;
        for (int mode = 0; mode < anchor_.size(); ++mode) fastest = std::max(fastest, std::abs(anchor_.speed(mode)));
        path_.bounds.speed = std::max(bounds.speed, speed_margin * fastest);
    }

    [[nodiscard]] const ModeForecast& anchor() const { return anchor_; }
    [[nodiscard]] double edge() const { return edge_; }
    /// The path since the anchor.
    [[nodiscard]] const Path& path() const { return path_; }
    [[nodiscard]] const std::vector<bool>& is_watched() const { return is_watched_; }
    [[nodiscard]] bool watches_any() const { return std::ranges::count(is_watched_, true) > 0; }
    /// For how much longer no mode from beyond the edge can reach zero.
    [[nodiscard]] double time_left() const { return edge_ / path_.bounds.speed - path_.way; }

    void moved(double time) {
        path_ = path_.moved(time);
        if (look_) look_->path = look_->path.moved(time);
    }
    void kicked(double time) {
        path_.kick(time);
        if (look_) look_->path.kick(time);
    }
    /// The watched modes had this forecast `time_ago`, within the last link update.
    void looked(ModeForecast forecast, double time_ago) {
        look_ = {std::move(forecast), Path{path_.bounds}.moved(time_ago)};
    }

    /// Watches the modes that may cross within this time. Returns whether one still may, by the last look at them.
    bool watch_for_crossing(double time) {
        watch_within(path_.moved(time), {0, 0});
        return watches_any() && !(look_ && look_->modes.none_can_cross(look_->path.moved(time)));
    }

    /// Watches the modes that may be part of a pair within this gap now. Returns false if a look is not worth its cost.
    bool watch_for_pair(double gap) {
        const auto is_likely = [&](int i, int j) {
            const double sum =
                std::abs(anchor_.value_after(i, path_.time)) + std::abs(anchor_.value_after(j, path_.time));
            return effective_gap(sum, anchor_.overlap(i, j)) < gap;
        };
        if (anchor_.any_pair(is_likely)) return false;
        const auto [below, above] = least_distances(0).all;
        watch_within(path_, {margin * gap - above, margin * gap - below});
        return watches_any();
    }

    /// Whether it is sure that no mode has crossed after this time, and that no effective gap is then below `gap`.
    [[nodiscard]] bool stays_apart(double gap, double time) const {
        const auto [all, unwatched] = least_distances(time);
        const double nearest = std::min(all[0], all[1]);
        const double newcomer = path_.bounds.speed * (time_left() - std::abs(time));
        if (!(nearest > 0) || newcomer + std::min(nearest, newcomer) < gap) return false;
        if (all[0] + all[1] >= gap || !anchor_.may_have_pair(gap, path_.moved(time))) return true;
        return look_ && std::min(unwatched[0] + all[1], all[0] + unwatched[1]) >= gap &&
               !look_->modes.may_have_pair(margin * gap, look_->path.moved(time));
    }

private:
    /// A look gives the overlaps in space to within this factor.
    static constexpr double margin = 1.05;

    /// On the negative and on the positive side of zero.
    using Sides = std::array<double, 2>;

    struct Distances {
        Sides all{unbounded, unbounded};
        Sides unwatched{unbounded, unbounded};
    };

    /// Lower bounds for the modes within the edge, after this time.
    [[nodiscard]] Distances least_distances(double time) const {
        Distances least;
        const auto include = [&](const ModeForecast& modes, int mode, const Path& path, bool is_watched) {
            const double distance = modes.least_distance(mode, path.moved(time));
            const bool side = modes.signs[mode] > 0;
            least.all[side] = std::min(least.all[side], distance);
            if (!is_watched) least.unwatched[side] = std::min(least.unwatched[side], distance);
        };
        for (int mode = 0; mode < anchor_.size(); ++mode) {
            if (!is_watched_[mode] || !look_) include(anchor_, mode, path_, is_watched_[mode]);
        }
        for (int mode = 0; look_ && mode < look_->modes.size(); ++mode) include(look_->modes, mode, look_->path, true);
        return least;
    }

    void watch_within(const Path& path, const Sides& distances) {
        for (int mode = 0; mode < anchor_.size(); ++mode) {
            if (is_watched_[mode] || anchor_.least_distance(mode, path) > distances[anchor_.signs[mode] > 0]) continue;
            is_watched_[mode] = true;
            look_.reset();
        }
    }

    struct Look {
        ModeForecast modes;
        Path path;
    };

    ModeForecast anchor_;
    double edge_ = 0;
    Path path_;
    std::vector<bool> is_watched_;
    /// Nothing unless the last look holds all watched modes.
    std::optional<Look> look_;
};

} // namespace gwhmc::detail
