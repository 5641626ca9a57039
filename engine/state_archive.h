#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

namespace orrery {

/// Saves or restores the state of a run, so that one function lists the members for both.
///
/// Plain data goes as its bytes. Changing such a struct, or what a `transfer` lists, changes the checkpoint
/// format.
class StateArchive {
 public:
  static constexpr int latest_format = 3;

  /// For saving.
  StateArchive() = default;
  /// For restoring. `bytes` must outlive this.
  explicit StateArchive(std::string_view bytes, int format = latest_format)
      : unread_(bytes), format_(format), is_restoring_(true) {}

  [[nodiscard]] bool is_restoring() const { return is_restoring_; }
  /// That of the checkpoint. What a later format added must be left out when restoring an earlier one.
  [[nodiscard]] int format() const { return format_; }
  [[nodiscard]] std::string take_bytes() { return std::exchange(written_, {}); }

  template <class... Items>
  void operator()(Items&... items) {
    (one(items), ...);
  }

  /// Saves `value`, or returns the one that was saved.
  template <class Value>
  Value pass(Value value) {
    one(value);
    return value;
  }

  /// Restoring adds to `total`.
  template <class Number>
  void sum(Number& total) {
    const Number saved = pass(total);
    if (is_restoring_) total += saved;
  }

  template <class Map>
  void map(Map& entries) {
    std::vector<std::pair<typename Map::key_type, typename Map::mapped_type>> list(entries.begin(),
                                                                                   entries.end());
    one(list);
    if (is_restoring_) entries = Map(list.begin(), list.end());
  }

  /// A priority queue.
  template <class Heap>
  void heap(Heap& items) {
    std::vector<typename Heap::value_type> list;
    for (Heap copy = items; !copy.empty(); copy.pop()) list.push_back(copy.top());
    one(list);
    if (is_restoring_) items = Heap(list.begin(), list.end());
  }

 private:
  void raw(void* data, std::size_t size);

  template <class Item>
  void one(Item& item) {
    if constexpr (requires { item.transfer(*this); }) {
      item.transfer(*this);
    } else if constexpr (std::is_trivially_copyable_v<Item>) {
      static_assert(!std::is_pointer_v<Item>);
      raw(&item, sizeof(item));
    } else if constexpr (requires { item.second; }) {
      (*this)(item.first, item.second);
    } else {
      item.resize(pass(static_cast<std::uint64_t>(item.size())));
      for (auto& element : item) one(element);
    }
  }

  std::string written_;
  std::string_view unread_;
  int format_ = latest_format;
  bool is_restoring_ = false;
};

}  // namespace orrery
