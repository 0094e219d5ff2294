// The memory of one lattice's fields. A released buffer serves the next field of its size, so that temporaries cost
// no system call and no page fault. Memory goes back to the system when the lattice and its last field are gone.
//
// A trajectory needs many fields of one size at one time, and many of another later. So on Linux, before a large buffer
// takes new pages, idle ones of other sizes give up theirs. The memory in use is then that of the busiest moment.
#pragma once

#if defined(__linux__)
#include <sys/mman.h>
#endif

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <new>
#include <utility>
#include <vector>

namespace gwhmc::detail {

class Pool {
public:
    /// Aligned for any SIMD register; not initialised.
    void* acquire(std::size_t bytes) {
        const std::scoped_lock lock(mutex_);
        IdleBuffers& idle = idle_[bytes];
        if (idle.with_pages.count > 0) return idle.with_pages.pop();
        if (bytes >= large) make_room(bytes);
        if (idle.without_pages.count > 0) return idle.without_pages.pop();
        // The gap keeps fields of equal size from falling on the same cache sets.
        const std::size_t stride = round_up(bytes, cache_line) + 17 * cache_line;
        if (stride > left_) {
            add_chunk(std::max(stride, std::min(16 * stride, 32 * huge_page)));
        }
        void* buffer = next_;
        handed_out_ += bytes;
        next_ += stride;
        left_ -= stride;
        return buffer;
    }

    void release(void* buffer, std::size_t bytes) noexcept {
        const std::scoped_lock lock(mutex_);
        idle_.find(bytes)->second.with_pages.push(buffer);
    }

    /// The sum over the sizes of the most memory that fields of that size have needed so far.
    [[nodiscard]] std::size_t peak_bytes() const { return handed_out_; }

private:
    static constexpr std::size_t cache_line = 64;
    static constexpr std::size_t huge_page = std::size_t{1} << 21;
    /// Only whole huge pages are given up, so a smaller buffer would keep much of its memory.
    static constexpr std::size_t large = 4 * huge_page;

    /// Each buffer holds the address of the next in its first bytes.
    struct Stack {
        struct Entry {
            Entry* next;
        };
        Entry* top = nullptr;
        std::size_t count = 0;

        void push(void* buffer) {
            top = new (buffer) Entry{top};
            ++count;
        }
        void* pop() {
            --count;
            return std::exchange(top, top->next);
        }
    };
    struct IdleBuffers {
        Stack with_pages;
        Stack without_pages;
    };
    struct DeleteChunk {
        void operator()(void* chunk) const { ::operator delete(chunk, std::align_val_t{huge_page}); }
    };

    static std::size_t round_up(std::size_t bytes, std::size_t unit) { return (bytes + unit - 1) / unit * unit; }

    /// Takes the pages from those sizes that hold the most idle memory.
    void make_room(std::size_t bytes) {
        const auto idle_bytes = [](const auto& entry) { return entry.first * entry.second.with_pages.count; };
        while (room_ < bytes) {
            auto& [size, idle] = *std::ranges::max_element(idle_.lower_bound(large), idle_.end(), {}, idle_bytes);
            if (idle.with_pages.count == 0) break;
            void* buffer = idle.with_pages.pop();
            idle.without_pages.push(buffer);
            give_up_pages(buffer, size);
            room_ += size;
        }
        room_ -= std::min(room_, bytes);
    }

    /// The buffer's first bytes stay.
    static void give_up_pages([[maybe_unused]] void* buffer, [[maybe_unused]] std::size_t bytes) {
#if defined(__linux__)
        const std::size_t kept = huge_page - reinterpret_cast<std::uintptr_t>(buffer) % huge_page;
        madvise(static_cast<std::byte*>(buffer) + kept, (bytes - kept) / huge_page * huge_page, MADV_DONTNEED);
#endif
    }

    void add_chunk(std::size_t bytes) {
        bytes = round_up(bytes, huge_page);
        std::unique_ptr<void, DeleteChunk> chunk(::operator new(bytes, std::align_val_t{huge_page}));
#ifdef MADV_HUGEPAGE
        madvise(chunk.get(), bytes, MADV_HUGEPAGE); // Advice only: a refusal costs speed, nothing else.
#endif
        chunks_.push_back(std::move(chunk));
        next_ = static_cast<std::byte*>(chunks_.back().get());
        left_ = bytes;
    }

    std::mutex mutex_;
    /// By size.
    std::map<std::size_t, IdleBuffers> idle_;
    /// The bytes that have been given up, and not yet been taken by other buffers.
    std::size_t room_ = 0;
    std::vector<std::unique_ptr<void, DeleteChunk>> chunks_;
    std::byte* next_ = nullptr;
    std::size_t left_ = 0;
    std::size_t handed_out_ = 0;
};

} // namespace gwhmc::detail
