#include "run/files.hpp"

#include "message.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <fstream>
#include <iterator>

namespace program {

OpenFile::OpenFile(std::filesystem::path path, int flags)
    : path_(std::move(path)), descriptor_(::open(path_.c_str(), flags | O_CLOEXEC, 0666)) {
    if (descriptor_ < 0) fail_to("open " + path_.string());
}

OpenFile::~OpenFile() {
    ::close(descriptor_);
}

void OpenFile::write(std::string_view text) const {
    while (!text.empty()) {
        const auto written = ::write(descriptor_, text.data(), text.size());
        if (written < 0 && errno != EINTR) fail_to("write " + path_.string());
        if (written > 0) text.remove_prefix(static_cast<std::size_t>(written));
    }
}

void OpenFile::sync() const {
    if (::fsync(descriptor_) != 0 && errno != EINVAL) fail_to("write " + path_.string());
}

bool OpenFile::try_lock() const {
    if (::flock(descriptor_, LOCK_EX | LOCK_NB) == 0) return true;
    if (errno == EWOULDBLOCK) return false;
    warn("cannot lock {} ({}): take care that no second run uses this directory", path_.string(), std::strerror(errno));
    return true;
}

std::string file_content(const std::filesystem::path& path) {
    std::ifstream file(path, std::ios::binary);
    if (!file) fail_to("open " + path.string());
    return {std::istreambuf_iterator<char>(file), {}};
}

void replace_file(const std::filesystem::path& path, std::string_view content) {
    const std::filesystem::path partial = path.parent_path() / ("." + path.filename().string() + ".gwhmc-partial");
    try {
        const OpenFile file(partial, O_WRONLY | O_CREAT | O_TRUNC);
        file.write(content);
        file.sync();
    } catch (const gwhmc::IoError&) {
        ::unlink(partial.c_str());
        throw;
    }
    std::filesystem::rename(partial, path);
    OpenFile(std::filesystem::absolute(path).parent_path(), O_RDONLY).sync();
}

std::filesystem::path unused_name(const std::filesystem::path& path, const std::string& suffix) {
    std::string name = path.string() + suffix;
    for (int number = 2; std::filesystem::exists(name); ++number) {
        name = fmt::format("{}{}{}", path.string(), suffix, number);
    }
    return name;
}

} // namespace program
