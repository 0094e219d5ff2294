// A file that all ranks of a lattice read or write at once, each its own byte ranges.
// On several ranks that is MPI-IO if it takes the file's name, and otherwise POSIX. The transfers are independent ones:
// when the disk is full, the collective MPI_File_write_all of Open MPI 4.1 either reports success or hangs.
#pragma once

#include <gwhmc/io/posix_file.hpp>
#include <gwhmc/lattice/mpi.hpp>

#include <array>
#include <memory>
#include <utility>
#include <vector>

namespace gwhmc::detail {

struct ByteRange {
    std::uint64_t offset;
    std::size_t size;
};

enum class Access : std::uint8_t { read, write };

/// Opening, syncing and closing are collective. The file must exist.
class SharedFile {
public:
    SharedFile() = default;
    SharedFile(const SharedFile&) = delete;
    SharedFile& operator=(const SharedFile&) = delete;
    virtual ~SharedFile() = default;

    /// Reads or writes `ranges`, which lie end to end in `bytes`.
    virtual void transfer(std::span<const ByteRange> ranges, std::span<char> bytes) = 0;
    virtual void sync() = 0;
};

class PosixSharedFile final : public SharedFile {
public:
    PosixSharedFile(const std::filesystem::path& path, Access access, int ranks = 1)
        : access_{access}, has_company_{ranks > 1}, descriptor_{path, access == Access::read ? O_RDONLY : O_WRONLY} {
        if (!descriptor_.is_open()) {
            throw IoError{system_failure("cannot open")};
        }
    }

    void transfer(std::span<const ByteRange> ranges, std::span<char> bytes) override {
        for (const auto& [offset, size] : ranges) {
            if (access_ == Access::read) {
                descriptor_.read_at(offset, bytes.first(size));
            } else {
                set_lock(F_WRLCK, {offset, size});
                descriptor_.write_at(offset, bytes.first(size));
                set_lock(F_UNLCK, {offset, size});
            }
            bytes = bytes.subspan(size);
        }
    }

    void sync() override { descriptor_.sync(); }

private:
    /// Without a lock an NFS client may send whole pages, and with them stale bytes of another rank. File systems
    /// that refuse the lock do not need it.
    void set_lock(short type, ByteRange range) const {
        if (has_company_) {
            struct flock lock{};
            lock.l_type = type;
            lock.l_whence = SEEK_SET;
            lock.l_start = static_cast<off_t>(range.offset);
            lock.l_len = static_cast<off_t>(range.size);
            ::fcntl(descriptor_.number(), F_SETLKW, &lock);
        }
    }

    Access access_;
    bool has_company_;
    Descriptor descriptor_;
};

template <class Ranks>
std::unique_ptr<SharedFile> open_shared(const Ranks& /*ranks*/, const std::filesystem::path& path, Access access) {
    return std::make_unique<PosixSharedFile>(path, access);
}

#ifdef GWHMC_MPI

class MpiSharedFile final : public SharedFile {
public:
    MpiSharedFile(MPI_Comm communicator, const std::filesystem::path& path, Access access) : access_{access} {
        const int mode = access == Access::read ? MPI_MODE_RDONLY : MPI_MODE_WRONLY;
        check(MPI_File_open(communicator, path.c_str(), mode, MPI_INFO_NULL, &file_), "open");
        MPI_File_set_errhandler(file_, MPI_ERRORS_RETURN);
    }
    ~MpiSharedFile() override { MPI_File_close(&file_); }

    void transfer(std::span<const ByteRange> ranges, std::span<char> bytes) override {
        const char* const verb = access_ == Access::read ? "read" : "write";
        for (auto [offset, left] : ranges) {
            while (left > 0) {
                const auto at = static_cast<MPI_Offset>(offset);
                const auto wanted = static_cast<int>(std::min<std::size_t>(left, 1U << 30U));
                MPI_Status status{};
                check(access_ == Access::read ? MPI_File_read_at(file_, at, bytes.data(), wanted, MPI_BYTE, &status)
                                              : MPI_File_write_at(file_, at, bytes.data(), wanted, MPI_BYTE, &status),
                      verb);
                int moved = 0;
                MPI_Get_count(&status, MPI_BYTE, &moved);
                if (moved != wanted) { // Open MPI shows a full disk in this way only.
                    throw IoError{fmt::format("cannot {}: MPI-IO moved {} of {} bytes", verb, moved, wanted)};
                }
                offset += static_cast<std::uint64_t>(moved);
                left -= static_cast<std::size_t>(moved);
                bytes = bytes.subspan(static_cast<std::size_t>(moved));
            }
        }
    }

    void sync() override { check(MPI_File_sync(file_), "sync"); }

private:
    static void check(int code, std::string_view verb) {
        if (code != MPI_SUCCESS) {
            std::array<char, MPI_MAX_ERROR_STRING> text{};
            int length = 0;
            MPI_Error_string(code, text.data(), &length);
            throw IoError{fmt::format("cannot {}: {}", verb, text.data())};
        }
    }

    Access access_;
    MPI_File file_ = MPI_FILE_NULL;
};

/// Open MPI copies a name, with a suffix of its own, into 256 bytes, and aborts if it does not fit.
inline constexpr std::size_t longest_mpi_io_name = 200;

/// ROMIO takes what stands before a colon for a file system's name, and Open MPI 5.0 fails on a name of one letter.
inline bool mpi_io_takes(const std::string& name) {
    return name.size() > 1 && name.size() <= longest_mpi_io_name && name.find(':') == std::string::npos;
}

inline std::unique_ptr<SharedFile> open_shared(const MpiRanks& ranks, const std::filesystem::path& path,
                                               Access access) {
    std::uint64_t objections = mpi_io_takes(path.string()) ? 0 : 1; // Ranks may know the file by different names.
    ranks.sum(std::span{&objections, 1});
    if (ranks.size() == 1 || objections > 0) {
        return std::make_unique<PosixSharedFile>(path, access, ranks.size());
    }
    return std::make_unique<MpiSharedFile>(ranks.communicator(), path, access);
}

#endif

} // namespace gwhmc::detail
