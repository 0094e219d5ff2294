// The memory of one lattice's fields. A released buffer serves the next field of its size, so that temporaries cost
// no system call and no page fault. Memory goes back to the system when the lattice and its last field are gone.
#pragma once

#if defined(__linux__)
#include <sys/mman.h>
#endif

#include <algorithm>
#include <cstddef>
#include <map>
#include <memory>
#include <mutex>
#include <new>
#include <vector>

namespace gwhmc::detail {

class Pool {
public:
    /// Aligned for any SIMD register; not initialised.
    void* acquire(std::size_t bytes) {
        const std::scoped_lock lock(mutex_);
        FreeBuffer*& head = released_[bytes];
        if (head != nullptr) {
            FreeBuffer* buffer = head;
            head = buffer->next;
            return buffer;
        }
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
        FreeBuffer*& head = released_.find(bytes)->second;
        head = new (buffer) FreeBuffer{head};
    }

    /// The most memory that fields have needed so far.
    [[nodiscard]] std::size_t peak_bytes() const { return handed_out_; }

private:
    static constexpr std::size_t cache_line = 64;
    static constexpr std::size_t huge_page = std::size_t{1} << 21;

    struct FreeBuffer {
        FreeBuffer* next;
    };
    struct DeleteChunk {
        void operator()(void* chunk) const { ::operator delete(chunk, std::align_val_t{huge_page}); }
    };

    static std::size_t round_up(std::size_t bytes, std::size_t unit) { return (bytes + unit - 1) / unit * unit; }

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
    std::map<std::size_t, FreeBuffer*> released_;
    std::vector<std::unique_ptr<void, DeleteChunk>> chunks_;
    std::byte* next_ = nullptr;
    std::size_t left_ = 0;
    std::size_t handed_out_ = 0;
};

} // namespace gwhmc::detail
