// Small files that must survive a crash, and the lock of a directory. Failures throw, with the system's cause.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace program {

class OpenFile {
public:
    /// `flags` are those of open(2).
    OpenFile(std::filesystem::path path, int flags);
    OpenFile(const OpenFile&) = delete;
    OpenFile& operator=(const OpenFile&) = delete;
    ~OpenFile();

    void write(std::string_view text) const;
    void sync() const;

    /// False if another process holds the lock. The system releases it when this process ends, however it ends.
    [[nodiscard]] bool try_lock() const;

private:
    std::filesystem::path path_;
    int descriptor_;
};

std::string file_content(const std::filesystem::path& path);

/// After a crash the file holds either its old content or all of the new.
void replace_file(const std::filesystem::path& path, std::string_view content);

/// `path` with `suffix` added, and with a number too if that name is taken.
std::filesystem::path unused_name(const std::filesystem::path& path, const std::string& suffix);

} // namespace program
