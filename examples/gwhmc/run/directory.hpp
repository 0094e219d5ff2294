// The output directory of a run: the names of its files, its lock, and the rule that nothing in it is lost.
// Every member is collective, and only rank 0 changes anything or looks for a name: NFS remembers a failed look-up,
// and would hide from another rank what rank 0 creates afterwards.
#pragma once

#include "run/files.hpp"

#include <optional>
#include <vector>

namespace program {

class RunDirectory {
public:
    /// Locks the directory if it exists, and creates none.
    explicit RunDirectory(std::filesystem::path path);

    /// Creates and locks the directory for a new run. Refuses one that holds files of a run.
    void claim();

    /// Newest first.
    [[nodiscard]] std::vector<std::filesystem::path> checkpoints() const;
    void keep_two_checkpoints() const;

    /// Rank 0's answer.
    [[nodiscard]] static bool exists(const std::filesystem::path& file);

    /// Gives a file that is in the way a name with this suffix.
    static void set_aside(const std::filesystem::path& file, const std::string& suffix);

    /// Writes resolved.toml. One with other content is kept under a name that shows where it ended.
    void save_settings(const std::string& text, int next_trajectory) const;

    [[nodiscard]] const std::filesystem::path& path() const { return path_; }
    [[nodiscard]] std::filesystem::path history() const { return path_ / "history.csv"; }
    [[nodiscard]] std::filesystem::path checkpoint(int trajectory) const;
    [[nodiscard]] std::filesystem::path configuration(int trajectory, const std::string& ending) const;

private:
    void lock();

    std::filesystem::path path_;
    std::optional<OpenFile> lock_;
};

} // namespace program
