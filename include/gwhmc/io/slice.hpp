// One slice of a rank's box, and where its bytes lie in a file. Files are read and written a slice at a time.
//
// A slice is cut across the direction that runs slowest in the file, so that its bytes form few ranges. In memory its
// sites are in natural order, whatever the file's order is.
#pragma once

#include <gwhmc/io/file_layout.hpp>
#include <gwhmc/io/openqcd_format.hpp>
#include <gwhmc/io/team.hpp>

namespace gwhmc::detail {

/// A site of a slice.
struct SliceSite {
    std::span<const int> local; ///< coordinates in the rank's box
    std::span<const int> global;
    std::uint64_t place; ///< in the natural order of the lattice
    std::span<char> bytes;
};

class Slice {
public:
    static std::size_t direction(const FileLayout& layout) {
        return layout.order == PayloadOrder::reversed ? 0 : layout.extents.size() - 1;
    }

    /// The layout and the team must outlive the slice.
    Slice(const FileLayout& layout, const Team& team, int position)
        : layout_{&layout}, team_{&team}, position_{position} {
        std::size_t sites = 1;
        for (std::size_t mu = 0; mu < team.box().size(); ++mu) {
            sites *= mu == direction(layout) ? 1 : static_cast<std::size_t>(team.box()[mu]);
        }
        bytes_.resize(sites * layout.site_bytes());
        for_each_site([&](const SliceSite& site) { add_pieces(site); });
        std::ranges::sort(pieces_);
        for (const auto& [in_file, in_memory] : pieces_) {
            if (ranges_.empty() || ranges_.back().offset + ranges_.back().size != in_file) {
                ranges_.push_back({in_file, 0});
            }
            ranges_.back().size += piece_bytes();
        }
        in_file_order_.resize(keeps_sites_whole() ? 0 : bytes_.size());
    }

    void for_each_site(const std::function<void(const SliceSite&)>& body) {
        const std::size_t dimensions = layout_->extents.size();
        const std::size_t site_bytes = layout_->site_bytes();
        std::vector<int> local(dimensions);
        std::vector<int> global(dimensions);
        local[direction(*layout_)] = position_;
        for (std::size_t at = 0; at < bytes_.size(); at += site_bytes) {
            std::uint64_t place = 0;
            for (std::size_t mu = dimensions; mu-- > 0;) {
                global[mu] = team_->origin()[mu] + local[mu];
                place =
                    place * static_cast<std::uint64_t>(layout_->extents[mu]) + static_cast<std::uint64_t>(global[mu]);
            }
            body({local, global, place, std::span{bytes_}.subspan(at, site_bytes)});
            bool carry = true;
            for (std::size_t mu = 0; carry && mu < dimensions; ++mu) {
                if (mu != direction(*layout_)) {
                    local[mu] = (local[mu] + 1) % team_->box()[mu];
                    carry = local[mu] == 0;
                }
            }
        }
    }

    void read(SharedFile& file) {
        if (keeps_sites_whole()) {
            file.transfer(ranges_, bytes_);
            return;
        }
        file.transfer(ranges_, in_file_order_);
        for (std::size_t k = 0; k < pieces_.size(); ++k) {
            std::memcpy(&bytes_[pieces_[k].second], &in_file_order_[k * piece_bytes()], piece_bytes());
        }
    }

    void write(SharedFile& file) {
        if (keeps_sites_whole()) {
            file.transfer(ranges_, bytes_);
            return;
        }
        for (std::size_t k = 0; k < pieces_.size(); ++k) {
            std::memcpy(&in_file_order_[k * piece_bytes()], &bytes_[pieces_[k].second], piece_bytes());
        }
        file.transfer(ranges_, in_file_order_);
    }

private:
    [[nodiscard]] bool keeps_sites_whole() const {
        return layout_->order == PayloadOrder::natural && !layout_->matrices_first;
    }

    /// The most that stays together in both the file and memory: a site, a matrix or a complex number.
    [[nodiscard]] std::size_t piece_bytes() const {
        if (keeps_sites_whole()) {
            return layout_->site_bytes();
        }
        return layout_->order == PayloadOrder::reversed ? 2 * layout_->real_bytes : layout_->matrix_bytes();
    }

    [[nodiscard]] std::uint64_t place_of_piece(const SliceSite& site, std::size_t piece) const {
        const auto& extents = layout_->extents;
        if (layout_->order == PayloadOrder::natural) {
            return piece * layout_->volume() + site.place;
        }
        if (layout_->order == PayloadOrder::openqcd) {
            return openqcd_link_place(extents, site.global, piece);
        }
        const auto columns = static_cast<std::size_t>(layout_->colours);
        const auto rows = static_cast<std::size_t>(layout_->rows);
        const std::size_t matrix = piece / (rows * columns);
        const auto with_matrix = [&](std::uint64_t place) { return place * layout_->matrices() + matrix; };
        std::uint64_t place = piece % columns * rows + piece / columns % rows;
        place = layout_->matrices_first ? place : with_matrix(place);
        for (std::size_t mu = 0; mu < extents.size(); ++mu) {
            place = place * static_cast<std::uint64_t>(extents[mu]) + static_cast<std::uint64_t>(site.global[mu]);
        }
        return layout_->matrices_first ? with_matrix(place) : place;
    }

    void add_pieces(const SliceSite& site) {
        const std::size_t size = piece_bytes();
        for (std::size_t piece = 0; piece < site.bytes.size() / size; ++piece) {
            pieces_.emplace_back(layout_->offset + size * place_of_piece(site, piece), size * pieces_.size());
        }
    }

    const FileLayout* layout_;
    const Team* team_;
    int position_;
    std::vector<char> bytes_;
    std::vector<char> in_file_order_;
    std::vector<std::pair<std::uint64_t, std::size_t>> pieces_; ///< offsets in the file and in `bytes_`
    std::vector<ByteRange> ranges_;
};

} // namespace gwhmc::detail
