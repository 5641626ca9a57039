#pragma once

#include <algorithm>
#include <cstdint>

#include "network/network_api.h"

namespace orrery {

/// An NPU's place in a tree over all NPUs, whose root is NPU 0. A subtree is a run of consecutive
/// ids with its root first, so few of the tree's edges cross between ranks.
class SignalTreePlace {
 public:
  static constexpr std::uint32_t most_children = 64;
  /// Holds for up to `max_npus`.
  static constexpr int greatest_depth = 4;

  SignalTreePlace(NpuId npu, NpuId npus) : end_(npus) {
    while (npu_ != npu) {
      const NpuId step = child_step();
      parent_ = npu_;
      npu_ = npu - (npu - parent_ - 1) % step;
      end_ = std::min(end_, npu_ + step);
    }
  }

  /// Not for the root.
  [[nodiscard]] NpuId parent() const { return parent_; }
  [[nodiscard]] std::uint32_t children() const { return (descendants() + child_step() - 1) / child_step(); }
  [[nodiscard]] NpuId child(std::uint32_t i) const { return npu_ + 1 + i * child_step(); }

 private:
  [[nodiscard]] NpuId descendants() const { return end_ - npu_ - 1; }
  [[nodiscard]] NpuId child_step() const {
    return std::max((descendants() + most_children - 1) / most_children, 1U);
  }

  NpuId parent_ = 0;
  NpuId npu_ = 0;
  /// Where its subtree ends.
  NpuId end_;
};

}  // namespace orrery
