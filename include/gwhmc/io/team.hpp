// A lattice's ranks and this rank's box, without their types, so that the code for files is compiled once.
// Its job is to keep the ranks in step: whatever fails on one rank is thrown on all, with the same type and message.
#pragma once

#include <gwhmc/io/checksum.hpp>
#include <gwhmc/io/shared_file.hpp>

#include <functional>
#include <vector>

namespace gwhmc::detail {

class Team {
public:
    /// The lattice must outlive the team.
    template <class Lattice>
    explicit Team(const Lattice& lattice)
        : origin_(as_vector(lattice.origin())), box_(as_vector(lattice.local_extents())), rank_(lattice.ranks().rank()),
          size_(lattice.ranks().size()),
          sum_([&lattice](std::span<std::uint64_t> values) { lattice.ranks().sum(values); }),
          open_([&lattice](const std::filesystem::path& path, Access access) {
              return open_shared(lattice.ranks(), path, access);
          }) {}

    [[nodiscard]] const std::vector<int>& origin() const { return origin_; }
    [[nodiscard]] const std::vector<int>& box() const { return box_; }
    [[nodiscard]] bool is_first() const { return rank_ == 0; }

    /// Runs `action`. If it throws on any rank, all throw the lowest such rank's error.
    void together(const std::function<void()>& action) const {
        if (size_ == 1) {
            action();
            return;
        }
        std::string failure; // a letter for the type, then the message
        try {
            action();
        } catch (const InputError& error) {
            failure = std::string{"i"} + error.what();
        } catch (const std::exception& error) {
            failure = std::string{"o"} + error.what();
        }
        if (total(failure.empty() ? 0 : 1) == 0) {
            return;
        }
        std::vector<std::uint64_t> failed(static_cast<std::size_t>(size_));
        failed[static_cast<std::size_t>(rank_)] = failure.empty() ? 0 : 1;
        sum_(failed);
        failure = broadcast(failure, static_cast<int>(std::ranges::find(failed, 1U) - failed.begin()));
        if (failure.starts_with('i')) {
            throw InputError{failure.substr(1)};
        }
        throw IoError{failure.substr(1)};
    }

    /// The text of rank `from`.
    [[nodiscard]] std::string broadcast(const std::string& text, int from = 0) const {
        std::vector<std::uint64_t> letters(total(rank_ == from ? text.size() : 0));
        if (rank_ == from) {
            std::ranges::transform(text, letters.begin(), [](unsigned char letter) { return letter; });
        }
        sum_(letters);
        return {letters.begin(), letters.end()};
    }

    [[nodiscard]] std::uint64_t total(std::uint64_t value) const {
        sum_(std::span{&value, 1});
        return value;
    }

    /// The checksum of all ranks' sites. An exclusive or is the parity of each bit's sum.
    [[nodiscard]] Checksum total(const Checksum& own) const {
        std::array<std::uint64_t, 65> sums{};
        for (unsigned bit = 0; bit < 32; ++bit) {
            sums[bit] = (own.xor29 >> bit) & 1U;
            sums[32 + bit] = (own.xor31 >> bit) & 1U;
        }
        sums[64] = own.sum;
        sum_(sums);
        Checksum all{.kind = own.kind};
        all.add(sums[64]);
        for (unsigned bit = 0; bit < 32; ++bit) {
            all.xor29 |= static_cast<std::uint32_t>(sums[bit] & 1U) << bit;
            all.xor31 |= static_cast<std::uint32_t>(sums[32 + bit] & 1U) << bit;
        }
        return all;
    }

    [[nodiscard]] std::unique_ptr<SharedFile> open(const std::filesystem::path& path, Access access) const {
        // MPI_File_open may hang if only some ranks see the file, so each tries alone first.
        together([&] { const PosixSharedFile trial{path, access}; });
        std::unique_ptr<SharedFile> file;
        together([&] { file = open_(path, access); });
        return file;
    }

private:
    template <std::size_t D>
    static std::vector<int> as_vector(const std::array<int, D>& values) {
        return {values.begin(), values.end()};
    }

    std::vector<int> origin_;
    std::vector<int> box_;
    int rank_;
    int size_;
    std::function<void(std::span<std::uint64_t>)> sum_;
    std::function<std::unique_ptr<SharedFile>(const std::filesystem::path&, Access)> open_;
};

/// Runs `action`, and puts the path before the message of any error about it.
template <class Action>
auto naming_path(const std::filesystem::path& path, const Action& action) {
    try {
        return action();
    } catch (const InputError& error) {
        throw InputError{fmt::format("{}: {}", path.string(), error.what())};
    } catch (const IoError& error) {
        throw IoError{fmt::format("{}: {}", path.string(), error.what())};
    }
}

} // namespace gwhmc::detail
