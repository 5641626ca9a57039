#include "support/huge_pages.h"

#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <bit>
#include <mutex>
#include <new>
#include <utility>

#include "support/prefetch.h"

namespace orrery {
namespace {

constexpr std::size_t huge_page_bytes = std::size_t{2} << 20;
/// A larger block has pages of its own.
constexpr std::size_t most_pooled_bytes = std::size_t{64} << 10;

/// The sanitizer sees a stale reference only if its block came from the heap.
#ifdef __SANITIZE_ADDRESS__
constexpr bool is_sanitized = true;
#else
constexpr bool is_sanitized = false;
#endif

void* allocate_pages(std::size_t bytes) {
  void* pages = ::operator new (bytes, std::align_val_t{huge_page_bytes});
  // It is only advice, so a kernel without huge pages may refuse it.
  madvise(pages, bytes, MADV_HUGEPAGE);
  return pages;
}

/// Blocks whose sizes are powers of two, with a free list for each size.
class BlockPool {
 public:
  void* take(std::size_t bytes) {
    const std::scoped_lock lock(mutex_);
    FreeBlock*& first = free_[std::bit_width(bytes)];
    if (first != nullptr) return std::exchange(first, first->next);
    if (left_ < bytes) {
      left_ = huge_page_bytes;
      page_ = static_cast<std::byte*>(allocate_pages(left_));
    }
    left_ -= bytes;
    return page_ + left_;
  }

  void give_back(void* block, std::size_t bytes) {
    const std::scoped_lock lock(mutex_);
    FreeBlock*& first = free_[std::bit_width(bytes)];
    first = new (block) FreeBlock{first};
  }

 private:
  struct FreeBlock {
    FreeBlock* next;
  };

  std::mutex mutex_;
  std::array<FreeBlock*, std::bit_width(most_pooled_bytes) + 1> free_{};
  std::byte* page_ = nullptr;
  std::size_t left_ = 0;
};

constinit BlockPool pool;

std::size_t pooled_size(std::size_t bytes) { return std::bit_ceil(std::max(bytes, cache_line_bytes)); }

}  // namespace

void* allocate_on_huge_pages(std::size_t bytes) {
  if (is_sanitized) return ::operator new (bytes, std::align_val_t{cache_line_bytes});
  return bytes > most_pooled_bytes ? allocate_pages(bytes) : pool.take(pooled_size(bytes));
}

void free_on_huge_pages(void* block, std::size_t bytes) noexcept {
  if (is_sanitized) return ::operator delete (block, std::align_val_t{cache_line_bytes});
  if (bytes > most_pooled_bytes) return ::operator delete (block, std::align_val_t{huge_page_bytes});
  pool.give_back(block, pooled_size(bytes));
}

}  // namespace orrery
