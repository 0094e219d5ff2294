#include "run/directory.hpp"

#include "message.hpp"

#include <fcntl.h>

#include <algorithm>
#include <charconv>
#include <functional>

namespace program {

RunDirectory::RunDirectory(std::filesystem::path path) : path_(std::move(path)) {
    const bool is_there = world::is_root() && std::filesystem::exists(path_);
    if (world::any(is_there && !std::filesystem::is_directory(path_))) {
        refuse("output.directory {} is a file", path_.string());
    }
    if (is_there) lock();
    world::barrier();
}

bool RunDirectory::exists(const std::filesystem::path& file) {
    return world::any(world::is_root() && std::filesystem::exists(file));
}

void RunDirectory::lock() {
    if (!lock_.emplace(path_ / ".lock", O_RDWR | O_CREAT).try_lock()) {
        refuse("the directory {} is in use by another gwhmc run", path_.string());
    }
    // What a killed run was writing.
    for (const auto& entry : std::filesystem::directory_iterator(path_)) {
        const std::string name = entry.path().filename().string();
        const bool is_ours = name.starts_with(".checkpoint_") || name.starts_with(".configuration_") ||
                             name.starts_with(".history.csv") || name.starts_with(".resolved");
        if (is_ours && name.find(".gwhmc-partial") != std::string::npos) std::filesystem::remove(entry);
    }
}

void RunDirectory::claim() {
    if (world::is_root()) {
        std::error_code error;
        std::filesystem::create_directories(path_, error);
        if (error) throw gwhmc::IoError(fmt::format("cannot create {}: {}", path_.string(), error.message()));
        if (!lock_) lock();
        for (const auto& entry : std::filesystem::directory_iterator(path_)) {
            const std::string name = entry.path().filename().string();
            if (name == "history.csv" || name == "resolved.toml" || name.starts_with("configuration_") ||
                name.starts_with("checkpoint_")) {
                refuse("{} holds {} but no checkpoint to continue from; choose another output.directory",
                       path_.string(), name);
            }
        }
    }
    world::barrier();
}

std::vector<std::filesystem::path> RunDirectory::checkpoints() const {
    std::vector<int> trajectories;
    if (world::is_root() && std::filesystem::exists(path_)) {
        for (const auto& entry : std::filesystem::directory_iterator(path_)) {
            const std::string name = entry.path().filename().string();
            int trajectory = 0;
            std::from_chars(name.data() + (name.find('_') + 1), name.data() + name.size(), trajectory);
            if (name == checkpoint(trajectory).filename()) trajectories.push_back(trajectory);
        }
    }
    std::ranges::sort(trajectories, std::greater{});
    std::vector<std::filesystem::path> paths;
    for (const int trajectory : world::broadcast(trajectories)) paths.push_back(checkpoint(trajectory));
    return paths;
}

void RunDirectory::keep_two_checkpoints() const {
    const auto paths = checkpoints();
    if (!world::is_root()) return;
    for (std::size_t older = 2; older < paths.size(); ++older) std::filesystem::remove(paths[older]);
}

void RunDirectory::set_aside(const std::filesystem::path& file, const std::string& suffix) {
    if (world::is_root() && std::filesystem::exists(file)) {
        const std::filesystem::path name = unused_name(file, suffix);
        std::filesystem::rename(file, name);
        inform("note: {} is kept as {}", file.string(), name.filename().string());
    }
    world::barrier();
}

void RunDirectory::save_settings(const std::string& text, int next_trajectory) const {
    if (!world::is_root()) return;
    const std::filesystem::path file = path_ / "resolved.toml";
    if (std::filesystem::exists(file)) {
        if (file_content(file) == text) return;
        const std::string name = fmt::format("resolved_before_{:06}.toml", next_trajectory);
        std::filesystem::rename(file, unused_name(path_ / name, ""));
    }
    replace_file(file, text);
}

std::filesystem::path RunDirectory::checkpoint(int trajectory) const {
    return path_ / fmt::format("checkpoint_{:06}.gwhmc", trajectory);
}

std::filesystem::path RunDirectory::configuration(int trajectory, const std::string& ending) const {
    return path_ / fmt::format("configuration_{:06}.{}", trajectory, ending);
}

} // namespace program
