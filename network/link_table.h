#pragma once

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <memory>
#include <new>
#include <vector>

#include "support/prefetch.h"

namespace orrery {

/// A table of per-link state that starts as zero bytes and uses memory only for the entries that
/// are written. It is a calloc'd array, whose untouched pages cost nothing, or a hash table if the
/// array would exceed 1 GiB of address space.
template <class State>
class LinkTable {
 public:
  explicit LinkTable(std::uint64_t size) : size_(size) {
    constexpr std::uint64_t largest_array_bytes = std::uint64_t{1} << 30;
    if (size > largest_array_bytes / sizeof(State)) return;
    array_.reset(static_cast<State*>(std::calloc(size + 1, sizeof(State))));
    if (!array_) throw std::bad_alloc();
    pages_.resize(size / entries_per_page + 1);
  }

  State& operator[](std::uint64_t index) {
    if (!array_) return sparse_at(index);
    pages_[index / entries_per_page].is_written = true;
    return array_.get()[index];
  }

  void prefetch(std::uint64_t index) const {
    if (array_) prefetch_bytes(array_.get() + index, 1);
  }

  [[nodiscard]] State at(std::uint64_t index) const {
    if (array_) return array_.get()[index];
    const auto found = sparse_.find(index);
    return found == sparse_.end() ? State{} : found->second;
  }

  /// Calls `visit(index, state)` in ascending order of index, for every entry that was written and
  /// possibly for unwritten ones too.
  template <class Visit>
  void for_each(Visit visit) const {
    if (array_) {
      for (std::uint64_t first = 0; first < size_; first += entries_per_page) {
        if (!pages_[first / entries_per_page].is_written) continue;
        for (std::uint64_t index = first; index < std::min(first + entries_per_page, size_); ++index)
          visit(index, array_.get()[index]);
      }
      return;
    }
    std::vector<std::uint64_t> written;
    written.reserve(sparse_.size());
    for (const auto& entry : sparse_) written.push_back(entry.first);
    std::ranges::sort(written);
    for (const std::uint64_t index : written) visit(index, sparse_.at(index));
  }

  /// Saves the entries that satisfy `is_used` to a checkpoint. Restoring calls `add(state, saved)`
  /// for each, so that the counts of several ranks can be summed.
  void transfer_sums(auto& archive, auto is_used, auto add) {
    std::vector<std::pair<std::uint64_t, State>> used;
    if (!archive.is_restoring()) {
      for_each([&](std::uint64_t index, const State& state) {
        if (is_used(state)) used.emplace_back(index, state);
      });
    }
    archive.field("links", used);
    if (!archive.is_restoring()) return;
    for (const auto& [index, saved] : used) add((*this)[index], saved);
  }

 private:
  static constexpr std::uint64_t entries_per_page = 512;

  struct Page {
    bool is_written = false;
  };
  struct Free {
    void operator()(State* array) const { std::free(array); }
  };

  [[gnu::noinline]] State& sparse_at(std::uint64_t index) { return sparse_[index]; }

  std::uint64_t size_;
  std::unique_ptr<State, Free> array_;
  std::vector<Page> pages_;
  absl::flat_hash_map<std::uint64_t, State> sparse_;
};

}  // namespace orrery
