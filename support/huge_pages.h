#pragma once

#include <cstddef>

namespace orrery {

/// A block starts on a cache line. It must be freed with the size that was asked for.
void* allocate_on_huge_pages(std::size_t bytes);
void free_on_huge_pages(void* block, std::size_t bytes) noexcept;

/// For many containers that events visit at random. On small pages nearly every visit misses the TLB, which
/// stalls even a prefetch. Small blocks are kept for reuse until the process ends.
template <class T>
struct HugePageAllocator {
  using value_type = T;  // NOLINT(readability-identifier-naming)

  HugePageAllocator() = default;
  template <class Other>
  explicit HugePageAllocator(const HugePageAllocator<Other>& /*other*/) {}

  T* allocate(std::size_t count) { return static_cast<T*>(allocate_on_huge_pages(count * sizeof(T))); }
  void deallocate(T* block, std::size_t count) noexcept { free_on_huge_pages(block, count * sizeof(T)); }
  bool operator==(const HugePageAllocator&) const = default;
};

}  // namespace orrery
