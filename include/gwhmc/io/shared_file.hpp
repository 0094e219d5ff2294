// A file that all ranks of a lattice read or write at once, each its own byte ranges.
// With MpiRanks that is MPI-IO, and otherwise POSIX. The transfers are independent ones: when the disk is full, the
// collective MPI_File_write_all of Open MPI 4.1 either reports success or hangs.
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
    PosixSharedFile(const std::filesystem::path& path, Access access)
        : access_{access}, descriptor_{path, access == Access::read ? O_RDONLY : O_WRONLY} {
        if (!descriptor_.is_open()) {
            throw IoError{system_failure("cannot open")};
        }
    }

    void transfer(std::span<const ByteRange> ranges, std::span<char> bytes) override {
        for (const auto& [offset, size] : ranges) {
            if (access_ == Access::read) {
                descriptor_.read_at(offset, bytes.first(size));
            } else {
                descriptor_.write_at(offset, bytes.first(size));
            }
            bytes = bytes.subspan(size);
        }
    }

    void sync() override { descriptor_.sync(); }

private:
    Access access_;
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

inline std::unique_ptr<SharedFile> open_shared(const MpiRanks& ranks, const std::filesystem::path& path,
                                               Access access) {
    if (ranks.size() == 1) {
        return std::make_unique<PosixSharedFile>(path, access);
    }
    return std::make_unique<MpiSharedFile>(ranks.communicator(), path, access);
}

#endif

} // namespace gwhmc::detail
