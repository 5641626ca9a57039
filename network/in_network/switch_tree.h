#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstdint>
#include <span>
#include <vector>

#include "network/routing/router.h"

namespace orrery {

/// The links that join a group's members: their routes to the first, hung from the middle of the longest.
/// Every rank computes the same tree.
class SwitchTree {
 public:
  static constexpr std::uint32_t none = UINT32_MAX;

  struct Branch {
    NodeId node = 0;
    std::uint32_t parent = none;
    /// The two ends of the link to the parent.
    std::uint32_t port = 0;
    std::uint32_t parent_port = 0;
    Duration latency;
    std::uint32_t children = 0;
    /// The members here and below, and the first of them.
    std::uint32_t members = 0;
    std::uint32_t first_member = none;
  };

  SwitchTree(const Router& router, std::span<const NpuId> members);

  /// The first branches are the members', in order.
  [[nodiscard]] const Branch& operator[](std::uint32_t branch) const { return branches_[branch]; }
  [[nodiscard]] std::uint32_t member_count() const { return member_count_; }
  [[nodiscard]] bool is_at_or_above(std::uint32_t branch, std::uint32_t member) const;

 private:
  void hang_from_middle();
  void count_members();

  std::vector<Branch> branches_;
  std::uint32_t member_count_;
};

}  // namespace orrery
