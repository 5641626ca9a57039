#include "workload/serving/kv_cache.h"

namespace orrery::serving {

std::uint32_t KvCache::blocks_cached(const PromptBlocks& prompt) const {
  std::uint32_t count = 0;
  while (count < prompt.count && blocks_.contains(prompt[count])) ++count;
  return count;
}

std::uint32_t KvCache::idle_pages_of(const PromptBlocks& prompt, std::uint32_t count) const {
  std::uint32_t pages = 0;
  for (std::uint32_t block = 0; block < count; ++block)
    pages += blocks_.at(prompt[block]).users == 0 ? pages_of_block_ : 0;
  return pages;
}

void KvCache::take(std::uint32_t pages) {
  own_pages_ += pages;
  while (!idle_.empty() && own_pages_ + blocks_.size() * pages_of_block_ > pages_) {
    blocks_.erase(idle_.begin()->second);
    idle_.erase(idle_.begin());
  }
}

void KvCache::use(const PromptBlocks& prompt, std::uint32_t first, std::uint32_t end) {
  for (std::uint32_t block = first; block < end; ++block) {
    const auto [entry, is_new] = blocks_.try_emplace(prompt[block]);
    if (entry->second.users++ == 0 && !is_new) idle_.erase(entry->second.left);
  }
}

// A block is of no use without those before it, so the last is the first to go.
void KvCache::leave(const PromptBlocks& prompt, std::uint32_t count) {
  while (count-- > 0) {
    Block& block = blocks_.at(prompt[count]);
    if (--block.users == 0) idle_.emplace_hint(idle_.end(), block.left = ++times_left_, prompt[count]);
  }
}

void KvCache::remember(const PromptBlocks& prompt) {
  use(prompt, 0, prompt.count);
  leave(prompt, prompt.count);
  take(0);
}

void KvCache::transfer(StateArchive& archive) {
  archive.field("pages", pages_)
      .field("own_pages", own_pages_)
      .field("times_left", times_left_)
      .map("blocks", blocks_);
  archive.map("idle", idle_);
}

}  // namespace orrery::serving
