#pragma once

#include <array>
#include <cstdint>

namespace orrery {

/// The latest results of a pure function of one word. It pays where the function divides, and everything
/// after it waits for the result.
template <class Result>
class Memo {
 public:
  /// `key` is not UINT64_MAX.
  template <class Compute>
  Result of(std::uint64_t key, Compute compute) {
    Entry& entry = entries_[key * 0x9e3779b97f4a7c15 >> (64 - index_bits)];
    if (entry.key != key) [[unlikely]]
      entry = {key, compute()};
    return entry.result;
  }

 private:
  static constexpr int index_bits = 7;

  struct Entry {
    std::uint64_t key = UINT64_MAX;
    Result result{};
  };

  std::array<Entry, 1U << index_bits> entries_;
};

}  // namespace orrery
