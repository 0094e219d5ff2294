// Files through POSIX. Reading throws `InputError` and writing `IoError`; the caller adds the path to the message.
//
// A `PendingFile` is written under a hidden name beside its target, synced, and then given the target's name in one
// step. Whenever the process dies, the target is therefore either what it was before or the whole new file.
#pragma once

#include <gwhmc/error.hpp>
#include <gwhmc/io/checksum.hpp>

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <filesystem>
#include <random>
#include <span>
#include <string>
#include <string_view>
#include <system_error>

namespace gwhmc::detail {

/// `what` failed for the reason in `errno`.
inline std::string system_failure(std::string_view what) {
    const int code = errno;
    return fmt::format("{}: {}", what, std::generic_category().message(code));
}

/// An open file descriptor, or a failed attempt at one.
class Descriptor {
public:
    Descriptor(const std::filesystem::path& path, int flags) : number_{::open(path.c_str(), flags | O_CLOEXEC, 0666)} {}
    Descriptor(const Descriptor&) = delete;
    Descriptor& operator=(const Descriptor&) = delete;
    Descriptor(Descriptor&&) = delete;
    Descriptor& operator=(Descriptor&&) = delete;
    ~Descriptor() {
        if (is_open()) {
            ::close(number_);
        }
    }

    [[nodiscard]] bool is_open() const { return number_ >= 0; }
    [[nodiscard]] int number() const { return number_; }

    void read_at(std::uint64_t offset, std::span<char> bytes) const {
        while (!bytes.empty()) {
            const auto count = ::pread(number_, bytes.data(), bytes.size(), static_cast<off_t>(offset));
            if (count > 0) {
                offset += static_cast<std::uint64_t>(count);
                bytes = bytes.subspan(static_cast<std::size_t>(count));
            } else if (count == 0) {
                throw InputError{"the file is truncated"};
            } else if (errno != EINTR) {
                throw InputError{system_failure("cannot read")};
            }
        }
    }

    void write_at(std::uint64_t offset, std::span<const char> bytes) const {
        while (!bytes.empty()) {
            const auto count = ::pwrite(number_, bytes.data(), bytes.size(), static_cast<off_t>(offset));
            if (count >= 0) {
                offset += static_cast<std::uint64_t>(count);
                bytes = bytes.subspan(static_cast<std::size_t>(count));
            } else if (errno != EINTR) {
                throw IoError{system_failure("cannot write")};
            }
        }
    }

    /// Waits until the data are on the device. EINVAL is a file system's way to say that it has nothing to sync.
    void sync() const {
        if (::fsync(number_) != 0 && errno != EINVAL) {
            throw IoError{system_failure("cannot sync")};
        }
    }

private:
    int number_;
};

class InputFile {
public:
    // O_NONBLOCK keeps a named pipe from blocking before it is refused.
    explicit InputFile(const std::filesystem::path& path) : descriptor_{path, O_RDONLY | O_NONBLOCK} {
        struct stat status{};
        if (!descriptor_.is_open() || ::fstat(descriptor_.number(), &status) != 0) {
            throw InputError{system_failure("cannot open")};
        }
        if (!S_ISREG(status.st_mode)) {
            throw InputError{"not a regular file"};
        }
        size_ = static_cast<std::uint64_t>(status.st_size);
        if (size_ == 0) {
            throw InputError{"the file is empty"};
        }
    }

    [[nodiscard]] std::uint64_t size() const { return size_; }

    /// Exactly `count` bytes. The range is checked before anything is allocated.
    [[nodiscard]] std::string read(std::uint64_t offset, std::uint64_t count) const {
        if (offset > size_ || count > size_ - offset) {
            throw InputError{fmt::format("the file is truncated: it ends after {} bytes, inside a header", size_)};
        }
        std::string bytes(count, '\0');
        descriptor_.read_at(offset, bytes);
        return bytes;
    }

    /// The first `count` bytes, or all there are.
    [[nodiscard]] std::string start(std::uint64_t count) const { return read(0, std::min(count, size_)); }

private:
    Descriptor descriptor_;
    std::uint64_t size_ = 0;
};

class PendingFile {
public:
    PendingFile(const std::filesystem::path& target, bool overwrite)
        : target_{target}, overwrite_{overwrite}, temporary_{prepare(target, overwrite)},
          descriptor_{temporary_, O_WRONLY | O_CREAT | O_EXCL} {
        if (!descriptor_.is_open()) {
            throw IoError{system_failure("cannot create")};
        }
    }
    PendingFile(const PendingFile&) = delete;
    PendingFile& operator=(const PendingFile&) = delete;
    PendingFile(PendingFile&&) = delete;
    PendingFile& operator=(PendingFile&&) = delete;
    ~PendingFile() { ::unlink(temporary_.c_str()); }

    [[nodiscard]] const std::filesystem::path& temporary_path() const { return temporary_; }

    void write_at(std::uint64_t offset, std::string_view bytes) const { descriptor_.write_at(offset, bytes); }

    /// Gives the file its name.
    void publish() const {
        descriptor_.sync();
        // link() refuses a taken name in the same step. Where there are no hard links, look and then rename.
        if (overwrite_ || ::link(temporary_.c_str(), target_.c_str()) != 0) {
            require_free(target_, overwrite_);
            if (std::rename(temporary_.c_str(), target_.c_str()) != 0) {
                throw IoError{system_failure("cannot rename the finished file")};
            }
        }
        ::unlink(temporary_.c_str());
        if (const Descriptor folder{temporary_.parent_path(), O_RDONLY | O_DIRECTORY}; folder.is_open()) {
            folder.sync();
        }
    }

private:
    /// A longer name leaves no room for the temporary's 24 further bytes in 255, so its CRC stands for it there.
    static constexpr std::size_t longest_name = 231;

    static void require_free(const std::filesystem::path& target, bool overwrite) {
        std::error_code ignored;
        if (!std::filesystem::exists(std::filesystem::symlink_status(target, ignored))) {
            return;
        }
        if (!overwrite) {
            throw InputError{"the file already exists and is not overwritten"};
        }
        if (!std::filesystem::is_regular_file(target, ignored)) {
            throw IoError{"cannot overwrite: not a regular file"};
        }
    }

    /// Removes what killed writers of this target left, and returns a fresh name ".TARGET.gwhmc-partial-RANDOM".
    static std::filesystem::path prepare(const std::filesystem::path& target, bool overwrite) {
        require_free(target, overwrite);
        const std::filesystem::path folder = target.has_parent_path() ? target.parent_path() : ".";
        const std::string name = target.filename().string();
        const std::string prefix = fmt::format(
            ".{}.gwhmc-partial-", name.size() <= longest_name ? name : fmt::format("{:08x}", crc32_of(name)));
        std::error_code error;
        for (std::filesystem::directory_iterator entry{folder, error}, end; !error && entry != end;
             entry.increment(error)) {
            if (entry->path().filename().string().starts_with(prefix)) {
                ::unlink(entry->path().c_str());
            }
        }
        return folder / fmt::format("{}{:08x}", prefix, std::random_device{}());
    }

    std::filesystem::path target_;
    bool overwrite_;
    std::filesystem::path temporary_;
    Descriptor descriptor_;
};

} // namespace gwhmc::detail
