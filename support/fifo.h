#pragma once

#include <cstddef>
#include <utility>
#include <vector>

namespace orrery {

/// A queue that, unlike `std::deque`, allocates nothing until it is used.
template <class Item>
class Fifo {
 public:
  [[nodiscard]] bool empty() const { return first_ == items_.size(); }
  [[nodiscard]] const Item& front() const { return items_[first_]; }

  void push(const Item& item) {
    if (first_ > items_.size() / 2) drop_popped();
    items_.push_back(item);
  }
  Item pop() { return items_[first_++]; }
  void clear() {
    items_.clear();
    first_ = 0;
  }

  void transfer(auto& archive) {
    drop_popped();
    archive.field("items", items_);
  }

 private:
  void drop_popped() {
    items_.erase(items_.begin(), items_.begin() + static_cast<std::ptrdiff_t>(std::exchange(first_, 0)));
  }

  std::vector<Item> items_;
  std::size_t first_ = 0;
};

}  // namespace orrery
