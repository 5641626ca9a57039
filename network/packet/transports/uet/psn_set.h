#pragma once

#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <bit>
#include <cstdint>

#include "engine/state_archive.h"

namespace orrery::uet {

/// The packets of a message that have reached its receiver: all below `expected`, and those *held* beyond it.
class PsnSet {
 public:
  [[nodiscard]] std::uint32_t expected() const { return expected_; }
  [[nodiscard]] std::uint32_t held() const { return held_; }
  [[nodiscard]] bool has(std::uint32_t psn) const {
    return psn < expected_ || (word_of(psn) >> psn % 64 & 1) != 0;
  }

  /// The packet must be new.
  void add(std::uint32_t psn) {
    const std::size_t place = psn / 64 - expected_ / 64;
    if (place >= words_.size()) words_.resize(place + 1);
    words_[place] |= std::uint64_t{1} << psn % 64;
    ++held_;
    while (!words_.empty()) {
      const auto run = static_cast<std::uint32_t>(std::countr_one(words_[0] >> expected_ % 64));
      expected_ += run;
      held_ -= run;
      if (run == 0 || expected_ % 64 != 0) return;
      words_.erase(words_.begin());
    }
  }

  /// Bit i says whether the packet `base + i` is held.
  [[nodiscard]] std::uint64_t held_from(std::int64_t base) const {
    const std::int64_t first = std::max<std::int64_t>(base, expected_);
    if (held_ == 0 || first - base >= 64) return 0;
    const auto shift = static_cast<unsigned>(first % 64);
    return (word_of(first) >> shift | (shift > 0 ? word_of(first + 64) << (64 - shift) : 0))
           << (first - base);
  }

  void transfer(StateArchive& archive) {
    archive.field("expected", expected_).field("held", held_).field("words", words_);
  }

 private:
  [[nodiscard]] std::uint64_t word_of(std::int64_t psn) const {
    const auto place = static_cast<std::size_t>(psn / 64 - expected_ / 64);
    return place < words_.size() ? words_[place] : 0;
  }

  std::uint32_t expected_ = 0;
  std::uint32_t held_ = 0;
  /// A bit for each packet, from the word that has `expected_` on.
  absl::InlinedVector<std::uint64_t, 2> words_;
};

}  // namespace orrery::uet
