#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <utility>
#include <vector>

namespace orrery {

/// Read-only tables of 32-bit words in one block, which copies of this share. It has no pointers, so
/// processes can share it too.
class SharedWords {
 public:
  SharedWords() = default;
  /// `keeper` keeps `words` alive.
  SharedWords(std::shared_ptr<const void> keeper, std::span<const std::uint32_t> words)
      : keeper_(std::move(keeper)), words_(words) {}

  static SharedWords of(std::vector<std::uint32_t> words) {
    const auto kept = std::make_shared<const std::vector<std::uint32_t>>(std::move(words));
    return {kept, *kept};
  }

  [[nodiscard]] std::span<const std::uint32_t> words() const { return words_; }

 private:
  std::shared_ptr<const void> keeper_;
  std::span<const std::uint32_t> words_;
};

/// A table is its length, then its words.
inline void append_table(std::vector<std::uint32_t>& words, std::span<const std::uint32_t> table) {
  words.push_back(static_cast<std::uint32_t>(table.size()));
  words.insert(words.end(), table.begin(), table.end());
}

/// Takes the first table off `words`.
inline std::span<const std::uint32_t> take_table(std::span<const std::uint32_t>& words) {
  const std::span<const std::uint32_t> table = words.subspan(1, words[0]);
  words = words.subspan(1 + table.size());
  return table;
}

}  // namespace orrery
