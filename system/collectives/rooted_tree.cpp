#include <algorithm>
#include <bit>
#include <cmath>

#include "system/collectives/builtin_algorithms.h"

namespace orrery {
namespace {

/// The shape of a tree whose nodes ("places") are numbered from 0, the root, to `size` - 1.
struct TreeShape {
  std::uint32_t (*parent)(std::uint32_t place, std::uint32_t size);
  /// Child number `i` of `place`, largest subtree first; `size` or more if there is no such child.
  std::uint32_t (*child)(std::uint32_t place, std::uint32_t i, std::uint32_t size);
  /// The number of places in the subtree of `place`, itself included.
  std::uint32_t (*subtree)(std::uint32_t place, std::uint32_t size);
  /// About how many edges lie between a place and the root, on average.
  double (*mean_depth)(double size);
  /// Every other chunk takes the members in reverse order, so that leaves and inner members swap
  /// roles.
  bool alternates = false;
};

/// The rooted collectives and the barrier, on a chain, star, binomial or binary tree. Broadcast and
/// scatter go down the tree, reduce and gather go up, and a barrier goes up and then down. A member
/// pays the endpoint delay for each message that it receives, or for its own data if it starts the
/// flow. It does not wait for its sends to arrive.
class RootedTree final : public Algorithm {
 public:
  explicit RootedTree(TreeShape shape) : shape_(shape) {}

  void start(const Phase& phase) const override;
  void on_received(const Phase& phase) const override;
  void on_ready(const Phase& phase) const override;
  [[nodiscard]] bool alternates() const override { return shape_.alternates; }
  [[nodiscard]] std::optional<PhaseOutline> outline(const Phase& phase) const override;
  void for_each_peer(const Phase& phase, const VisitPeer& visit) const override;

 private:
  template <class Visit>
  void for_each_child(const Phase& phase, Visit visit) const;
  [[nodiscard]] Bytes bytes_of_edge_above(const Phase& phase, std::uint32_t place) const;

  TreeShape shape_;
};

/// Indexes into `Phase::state`: the number of tokens that must still become ready before the member
/// sends, and whether it then sends to its children rather than its parent.
constexpr std::size_t tokens_awaited = 0;
constexpr std::size_t is_going_down = 1;

std::uint32_t mirrored(const Phase& phase, std::uint32_t place) {
  return phase.plan().alternate && place > 0 ? phase.members() - place : place;
}

std::uint32_t own_place(const Phase& phase) {
  return mirrored(phase, (phase.index() + phase.members() - phase.plan().root) % phase.members());
}

std::uint32_t member_at(const Phase& phase, std::uint32_t place) {
  return (mirrored(phase, place) + phase.plan().root) % phase.members();
}

std::uint32_t lowest_bit(std::uint32_t place) { return place & (0 - place); }

std::uint32_t binomial_span(std::uint32_t place, std::uint32_t size) {
  return place == 0 ? size : std::min(lowest_bit(place), size - place);
}

// NCCL's tree. Each subtree holds consecutive places, so few of its edges are long. The odd places are its
// leaves, so a second tree that is rooted one member on has the first one's leaves for its inner members.
constexpr TreeShape in_order = {
    .parent =
        [](std::uint32_t place, std::uint32_t size) {
          const std::uint32_t height = lowest_bit(place);
          const std::uint32_t above = (place - height) | (2 * height);
          return above < size ? above : place - height;
        },
    .child =
        [](std::uint32_t place, std::uint32_t i, std::uint32_t size) {
          if (place == 0) return i == 0 ? std::bit_floor(size - 1) : size;
          const std::uint32_t half = lowest_bit(place) / 2;
          if (half == 0 || i > 1) return size;
          const std::uint32_t later = std::min(half, std::bit_floor(size - 1 - place));
          return i == 0 ? place - half : later > 0 ? place + later : size;
        },
    .subtree =
        [](std::uint32_t place, std::uint32_t size) {
          return place == 0 ? size : lowest_bit(place) - 1 + binomial_span(place, size);
        },
    .mean_depth = [](double size) { return std::log2(size) - 0.5; },
};

std::uint32_t one_on(std::uint32_t place, std::uint32_t size) {
  return place == 0 || place >= size ? place : place % (size - 1) + 1;
}

std::uint32_t one_back(std::uint32_t place, std::uint32_t size) {
  return place == 1 ? size - 1 : place - (place > 0 ? 1 : 0);
}

template <class Visit>
void RootedTree::for_each_child(const Phase& phase, Visit visit) const {
  const std::uint32_t place = own_place(phase);
  for (std::uint32_t i = 0; shape_.child(place, i, phase.members()) < phase.members(); ++i) {
    visit(shape_.child(place, i, phase.members()));
  }
}

Bytes RootedTree::bytes_of_edge_above(const Phase& phase, std::uint32_t place) const {
  if (phase.kind() == CollectiveKind::gather) return phase.data() * shape_.subtree(place, phase.members());
  if (phase.kind() != CollectiveKind::scatter) return phase.data();
  return phase.data() / phase.members() * shape_.subtree(place, phase.members());
}

void RootedTree::start(const Phase& phase) const {
  std::uint32_t& awaited = phase.state()[tokens_awaited];
  const auto await = [&](std::uint32_t place) {
    phase.receive(member_at(phase, place));
    ++awaited;
  };
  if (phase.kind() == CollectiveKind::broadcast || phase.kind() == CollectiveKind::scatter) {
    phase.state()[is_going_down] = 1;
    if (own_place(phase) != 0) await(shape_.parent(own_place(phase), phase.members()));
  } else {
    for_each_child(phase, await);
  }
  if (awaited > 0) return;
  awaited = 1;
  phase.prepare({.bytes = phase.data(), .is_own = true});
}

void RootedTree::on_received(const Phase& phase) const {
  const bool is_scatter = phase.kind() == CollectiveKind::scatter;
  phase.prepare({.bytes = is_scatter ? bytes_of_edge_above(phase, own_place(phase)) : phase.data(),
                 .reduces = phase.kind() == CollectiveKind::reduce});
}

void RootedTree::on_ready(const Phase& phase) const {
  if (--phase.state()[tokens_awaited] > 0) return;
  const std::uint32_t place = own_place(phase);
  const bool is_barrier = phase.kind() == CollectiveKind::barrier;
  if (phase.state()[is_going_down] != 0 || (is_barrier && place == 0)) {
    for_each_child(phase, [&](std::uint32_t child) {
      phase.send(member_at(phase, child), bytes_of_edge_above(phase, child));
    });
  } else if (place != 0) {
    const std::uint32_t parent = member_at(phase, shape_.parent(place, phase.members()));
    phase.send(parent, bytes_of_edge_above(phase, place));
    if (is_barrier) {
      phase.state() = {1, 1};
      phase.receive(parent);
      return;
    }
  }
  phase.finish();
}

void RootedTree::for_each_peer(const Phase& phase, const VisitPeer& visit) const {
  const std::uint32_t place = own_place(phase);
  if (place != 0)
    visit(member_at(phase, shape_.parent(place, phase.members())), bytes_of_edge_above(phase, place));
  for_each_child(
      phase, [&](std::uint32_t child) { visit(member_at(phase, child), bytes_of_edge_above(phase, child)); });
}

// Each edge carries one message, or two in a barrier. A member's share of a gather or scatter crosses every
// edge between it and the root, so the mean edge carries as many shares as the mean member is deep.
std::optional<PhaseOutline> RootedTree::outline(const Phase& phase) const {
  const double size = phase.members();
  const double depth = std::max(shape_.mean_depth(size), 1.0);
  const double messages = (phase.kind() == CollectiveKind::barrier ? 2 : 1) * (size - 1) / size;
  auto bytes = static_cast<double>(phase.data());
  if (phase.kind() == CollectiveKind::gather) bytes *= depth;
  if (phase.kind() == CollectiveKind::scatter) bytes *= depth / size;
  const std::uint32_t place = own_place(phase);
  const std::uint32_t neighbour =
      place == 0 ? shape_.child(0, 0, phase.members()) : shape_.parent(place, phase.members());
  return PhaseOutline{.messages = {{member_at(phase, neighbour), bytes, messages}},
                      .tokens = messages + 0.5,
                      // The root of a star serves its members one after another.
                      .depth = depth == 1 ? size - 1 : 2 * depth};
}

}  // namespace

const Algorithm& chain_algorithm() {
  static const RootedTree chain({
      .parent = [](std::uint32_t place, std::uint32_t /*size*/) { return place - 1; },
      .child = [](std::uint32_t place, std::uint32_t i,
                  std::uint32_t size) { return i == 0 ? place + 1 : size; },
      .subtree = [](std::uint32_t place, std::uint32_t size) { return size - place; },
      .mean_depth = [](double size) { return size / 2; },
  });
  return chain;
}

const Algorithm& star_algorithm() {
  static const RootedTree star({
      .parent = [](std::uint32_t /*place*/, std::uint32_t /*size*/) { return 0U; },
      .child = [](std::uint32_t place, std::uint32_t i,
                  std::uint32_t size) { return place == 0 ? i + 1 : size; },
      .subtree = [](std::uint32_t place, std::uint32_t size) { return place == 0 ? size : 1; },
      .mean_depth = [](double /*size*/) { return 1.0; },
  });
  return star;
}

const Algorithm& binomial_tree_algorithm() {
  static const RootedTree binomial({
      .parent = [](std::uint32_t place, std::uint32_t /*size*/) { return place & (place - 1); },
      .child =
          [](std::uint32_t place, std::uint32_t i, std::uint32_t size) {
            const std::uint32_t distance = std::bit_floor(binomial_span(place, size) - 1) >> i;
            return distance == 0 ? size : place + distance;
          },
      .subtree = binomial_span,
      .mean_depth = [](double size) { return std::log2(size) / 2; },
  });
  return binomial;
}

const Algorithm& binary_tree_algorithm() {
  static const RootedTree binary({
      .parent = [](std::uint32_t place, std::uint32_t /*size*/) { return (place - 1) / 2; },
      .child = [](std::uint32_t place, std::uint32_t i,
                  std::uint32_t size) { return i < 2 ? 2 * place + 1 + i : size; },
      .subtree =
          [](std::uint32_t place, std::uint32_t size) {
            std::uint32_t count = 0;
            for (std::uint32_t width = 1; place < size; width *= 2, place = 2 * place + 1)
              count += std::min(width, size - place);
            return count;
          },
      .mean_depth = [](double size) { return std::log2(size) - 1.5; },
      .alternates = true,
  });
  return binary;
}

const Algorithm& in_order_tree_algorithm() {
  static const RootedTree tree(in_order);
  return tree;
}

// All but the root move one place on, which swaps the leaves and the inner members under the same root.
const Algorithm& second_in_order_tree_algorithm() {
  static const RootedTree tree({
      .parent = [](std::uint32_t place,
                   std::uint32_t size) { return one_on(in_order.parent(one_back(place, size), size), size); },
      .child =
          [](std::uint32_t place, std::uint32_t i, std::uint32_t size) {
            return one_on(in_order.child(one_back(place, size), i, size), size);
          },
      .subtree = [](std::uint32_t place,
                    std::uint32_t size) { return in_order.subtree(one_back(place, size), size); },
      .mean_depth = in_order.mean_depth,
  });
  return tree;
}

}  // namespace orrery
