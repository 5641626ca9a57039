#pragma once

#include <cstdint>
#include <functional>

#include "system/collectives/algorithm.h"

namespace orrery {

/// A tree over the places 0 to `size` - 1, with its root at 0.
struct TreeShape {
  std::uint32_t (*parent)(std::uint32_t place);
  /// Child number `i`, those with the most below them first; `size` or more if there is none.
  std::uint32_t (*child)(std::uint32_t place, std::uint32_t i, std::uint32_t size);
  /// The places at or below `place`.
  std::uint32_t (*subtree)(std::uint32_t place, std::uint32_t size);
  /// Every other chunk takes the members in reverse order, so that leaves and inner members swap roles.
  bool alternates = false;
};

/// Broadcast and scatter go down a tree, reduce and gather go up, and a barrier goes up and then down.
/// A member pays the endpoint delay for its own data or for each message it receives, and does not wait for
/// its sends to arrive.
class RootedTree final : public Algorithm {
 public:
  explicit RootedTree(TreeShape shape) : shape_(shape) {}

  void start(const Phase& phase) const override;
  void on_received(const Phase& phase) const override;
  void on_ready(const Phase& phase) const override;
  [[nodiscard]] bool alternates() const override { return shape_.alternates; }

 private:
  template <class Visit>
  void for_each_child(const Phase& phase, Visit visit) const;
  [[nodiscard]] Bytes bytes_of_edge_above(const Phase& phase, std::uint32_t place) const;

  TreeShape shape_;
};

}  // namespace orrery
