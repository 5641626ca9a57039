#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/flat_hash_map.h>

#include <cstdint>

#include "engine/state_archive.h"
#include "workload/serving/requests.h"

namespace orrery::serving {

/// The account of a paged key-value cache (Kwon et al., 2023). A page is a request's own, or part of a
/// *block* that prompts share. A block that no request uses is *idle*: it stays until its pages are needed,
/// and the least recently used goes first.
class KvCache {
 public:
  KvCache(std::uint32_t pages, std::uint32_t pages_of_block)
      : pages_(pages), pages_of_block_(pages_of_block) {}

  /// Idle blocks do not count.
  [[nodiscard]] std::uint32_t pages_in_use() const {
    return own_pages_ + static_cast<std::uint32_t>(blocks_.size() - idle_.size()) * pages_of_block_;
  }
  [[nodiscard]] bool has_room_for(std::uint32_t pages) const { return pages <= pages_ - pages_in_use(); }
  /// How many of the prompt's blocks it has, from the first on.
  [[nodiscard]] std::uint32_t blocks_cached(const PromptBlocks& prompt) const;
  /// The pages that come into use if the prompt's first `count` blocks do, which it must hold.
  [[nodiscard]] std::uint32_t idle_pages_of(const PromptBlocks& prompt, std::uint32_t count) const;

  /// There must be room for them.
  void take(std::uint32_t pages);
  void give_back(std::uint32_t pages) { own_pages_ -= pages; }
  /// A request begins to use the blocks from `first` to before `end`. Those that are new take pages.
  void use(const PromptBlocks& prompt, std::uint32_t first, std::uint32_t end);
  /// It stops using the first `count`.
  void leave(const PromptBlocks& prompt, std::uint32_t count);
  /// For a router's guess of a replica's cache, in which all blocks are idle.
  void remember(const PromptBlocks& prompt);

  void transfer(StateArchive& archive);

 private:
  struct Block {
    std::uint32_t users = 0;
    /// While it is idle, its key in `idle_`.
    std::uint64_t left = 0;

    void transfer(StateArchive& archive) { archive.field("users", users).field("left", left); }
  };

  std::uint32_t pages_;
  std::uint32_t pages_of_block_;
  std::uint32_t own_pages_ = 0;
  std::uint64_t times_left_ = 0;
  /// By hash.
  absl::flat_hash_map<std::uint64_t, Block> blocks_;
  absl::btree_map<std::uint64_t, std::uint64_t> idle_;
};

}  // namespace orrery::serving
