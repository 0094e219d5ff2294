// A file that all ranks of a lattice read or write at once, each its own byte ranges.
// With MpiRanks that is collective MPI-IO, so that MPI can merge the ranks' short rows; otherwise it is POSIX.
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

/// Every member is collective, and throws only after it has taken its part. The file must exist.
class SharedFile {
public:
    SharedFile() = default;
    SharedFile(const SharedFile&) = delete;
    SharedFile& operator=(const SharedFile&) = delete;
    virtual ~SharedFile() = default;

    /// Reads or writes `ranges`, which ascend, and which lie end to end in `bytes`.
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
        // Boxes are equal, so all ranks take this exit or none does.
        require(std::in_range<int>(bytes.size()), "one rank's slice of the links exceeds 2 GiB: use more ranks");
        std::vector<int> sizes;
        std::vector<MPI_Aint> offsets;
        for (const auto& [offset, size] : ranges) {
            sizes.push_back(static_cast<int>(size));
            offsets.push_back(static_cast<MPI_Aint>(offset));
        }
        MPI_Datatype view = MPI_DATATYPE_NULL;
        MPI_Type_create_hindexed(static_cast<int>(sizes.size()), sizes.data(), offsets.data(), MPI_BYTE, &view);
        MPI_Type_commit(&view);
        const int viewed = MPI_File_set_view(file_, 0, MPI_BYTE, view, "native", MPI_INFO_NULL);
        const int wanted = viewed == MPI_SUCCESS ? static_cast<int>(bytes.size()) : 0;
        MPI_Status status{};
        const int moved = access_ == Access::read ? MPI_File_read_all(file_, bytes.data(), wanted, MPI_BYTE, &status)
                                                  : MPI_File_write_all(file_, bytes.data(), wanted, MPI_BYTE, &status);
        MPI_Type_free(&view);
        const char* const verb = access_ == Access::read ? "read" : "write";
        check(viewed, verb);
        check(moved, verb);
        int count = 0;
        MPI_Get_count(&status, MPI_BYTE, &count);
        if (count != wanted) {
            throw IoError{fmt::format("cannot {}: MPI-IO moved {} of {} bytes", verb, count, wanted)};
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
