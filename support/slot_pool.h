#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <vector>

#include "support/prefetch.h"

namespace orrery {

inline constexpr std::uint32_t no_slot = UINT32_MAX;

/// A pool of items addressed by small indexes (slots). A slot stays valid until it is released, so
/// an event or a checkpoint can refer to an item without a pointer.
///
/// `Item` must have a member `next`. The pool uses it for the free list, and the owner may use it
/// while the item is live. `add` may invalidate references to all items.
template <class Item, class Allocator = std::allocator<Item>>
class SlotPool {
 public:
  std::uint32_t add(Item item) {
    ++live_;
    if (first_free_ == no_slot) {
      items_.push_back(std::move(item));
      return static_cast<std::uint32_t>(items_.size() - 1);
    }
    const std::uint32_t slot = first_free_;
    first_free_ = items_[slot].next;
    items_[slot] = std::move(item);
    return slot;
  }

  void release(std::uint32_t slot) {
    --live_;
    items_[slot].next = first_free_;
    first_free_ = slot;
  }

  void make_room_for(std::size_t more) {
    if (live_ + more > items_.capacity()) items_.reserve(std::max(live_ + more, items_.capacity() * 2));
  }

  Item& operator[](std::uint32_t slot) { return items_[slot]; }
  const Item& operator[](std::uint32_t slot) const { return items_[slot]; }
  void prefetch(std::uint32_t slot) const { prefetch_bytes(items_.data() + slot, sizeof(Item)); }
  void prefetch_next_free() const {
    if (first_free_ != no_slot) prefetch(first_free_);
  }
  void prefetch_first(std::size_t count) const {
    prefetch_bytes(items_.data(), std::min(count, items_.size()) * sizeof(Item));
  }
  [[nodiscard]] bool empty() const { return live_ == 0; }

  /// For checkpoints. Slots keep their numbers, since events refer to them. `transfer_item` is
  /// called for each live item, and need not save its `next`.
  void transfer_with(auto& archive, auto transfer_item) {
    std::vector<std::uint32_t> links;
    links.reserve(items_.size());
    for (const Item& item : items_) links.push_back(item.next);
    archive.field("first_free", first_free_).field("links", links);
    items_.resize(links.size());
    for (std::size_t slot = 0; slot < links.size(); ++slot) items_[slot].next = links[slot];
    const std::vector<std::uint32_t> live = live_slots();
    live_ = static_cast<std::uint32_t>(live.size());
    archive.list("items", live.size(), [&](std::size_t i) { transfer_item(items_[live.at(i)]); });
  }
  void transfer(auto& archive) {
    transfer_with(archive, [&](Item& item) { archive(item); });
  }

  /// The first slot for which `test(item, is_live)` holds; a released item keeps its last value. It gives
  /// `no_slot` if there is none, or if the pool is too large to search.
  [[nodiscard]] std::uint32_t find_among_few(const auto& test) const {
    if (items_.size() > 64) return no_slot;
    std::uint64_t free = 0;
    for (std::uint32_t slot = first_free_; slot != no_slot; slot = items_[slot].next)
      free |= std::uint64_t{1} << slot;
    for (std::uint32_t slot = 0; slot < items_.size(); ++slot) {
      if (test(items_[slot], (free >> slot & 1) == 0)) return slot;
    }
    return no_slot;
  }

  /// Takes time proportional to all slots, live or free, so it is for reports and checkpoints only.
  [[nodiscard]] std::vector<std::uint32_t> live_slots() const {
    std::vector<bool> is_free(items_.size());
    for (std::uint32_t slot = first_free_; slot != no_slot; slot = items_[slot].next) is_free[slot] = true;
    std::vector<std::uint32_t> slots;
    for (std::uint32_t slot = 0; slot < items_.size(); ++slot) {
      if (!is_free[slot]) slots.push_back(slot);
    }
    return slots;
  }

 private:
  std::vector<Item, Allocator> items_;
  std::uint32_t first_free_ = no_slot;
  std::uint32_t live_ = 0;
};

}  // namespace orrery
