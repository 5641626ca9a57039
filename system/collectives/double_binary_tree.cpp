#include <array>
#include <cmath>

#include "system/collectives/builtin_algorithms.h"

namespace orrery {
namespace {

/// A member's parent and children in the tree.
struct Family {
  bool is_root = false;
  std::uint32_t parent = 0;
  std::uint32_t child_count = 0;
  std::array<std::uint32_t, 2> children{};
};

/// The root is the last member, or the first in the alternate tree. Its only child is the top of a
/// balanced, in-order binary tree of the other members.
Family family_of(const Phase& phase) {
  const bool root_is_first = phase.plan().alternate;
  std::uint32_t first = root_is_first ? 1 : 0;
  std::uint32_t end = first + phase.members() - 1;
  const auto middle = [](std::uint32_t from, std::uint32_t to) { return (from + to) / 2; };

  Family family;
  family.parent = root_is_first ? 0 : phase.members() - 1;
  if (phase.index() == family.parent) return {true, 0, 1, {middle(first, end)}};
  while (middle(first, end) != phase.index()) {
    family.parent = middle(first, end);
    if (phase.index() < family.parent) {
      end = family.parent;
    } else {
      first = family.parent + 1;
    }
  }
  if (first < phase.index()) family.children[family.child_count++] = middle(first, phase.index());
  if (phase.index() + 1 < end) family.children[family.child_count++] = middle(phase.index() + 1, end);
  return family;
}

/// The double binary tree as ASTRA-sim models it: a whole chunk is reduced up one tree and
/// broadcast down again, and successive chunks alternate between two trees. The idea is that of
/// Sanders, Speck and Träff (2009), which NCCL uses. As in ASTRA-sim, it performs an all-reduce
/// whatever the phase's kind.
class DoubleBinaryTree final : public Algorithm {
 public:
  void start(const Phase& phase) const override {
    const Family family = family_of(phase);
    if (family.child_count == 0) phase.prepare({.bytes = phase.data(), .is_own = true});
    for (std::uint32_t i = 0; i < family.child_count; ++i) phase.receive(family.children[i]);
  }

  void on_received(const Phase& phase) const override {
    const std::uint32_t children = family_of(phase).child_count;
    const bool is_inner = children > 0;
    const bool completes_input = ++phase.state()[received] >= children;
    phase.prepare({.bytes = phase.data(), .reduces = is_inner, .is_forwarded = is_inner && completes_input});
  }

  void on_ready(const Phase& phase) const override {
    const Family family = family_of(phase);
    const std::uint32_t tokens = ++phase.state()[ready];
    const std::uint32_t tokens_before_sending_up = std::max(family.child_count, 1U);
    if (tokens < tokens_before_sending_up) return;
    if (tokens == tokens_before_sending_up && !family.is_root) {
      phase.send(family.parent, phase.data());
      phase.receive(family.parent);
      return;
    }
    for (std::uint32_t i = 0; i < family.child_count; ++i) phase.send(family.children[i], phase.data());
    phase.finish();
  }

  [[nodiscard]] Bytes output(const PhasePlan& /*plan*/, Bytes input) const override { return input; }
  [[nodiscard]] bool alternates() const override { return true; }

  /// Each edge carries the data up and down. The root's only edge stands in for the one that it lacks above.
  [[nodiscard]] std::optional<PhaseOutline> outline(const Phase& phase) const override {
    const Family family = family_of(phase);
    const double messages = 2.0 * (phase.members() - 1) / phase.members();
    return PhaseOutline{.messages = {{family.is_root ? family.children[0] : family.parent,
                                      static_cast<double>(phase.data()), messages}},
                        .tokens = messages + 0.5,
                        .depth = std::log2(phase.members())};
  }

  void for_each_peer(const Phase& phase, const VisitPeer& visit) const override {
    const Family family = family_of(phase);
    if (!family.is_root) visit(family.parent, phase.data());
    for (std::uint32_t i = 0; i < family.child_count; ++i) visit(family.children[i], phase.data());
  }

 private:
  static constexpr std::size_t received = 0;
  static constexpr std::size_t ready = 1;
};

}  // namespace

const Algorithm& double_binary_tree_algorithm() {
  static const DoubleBinaryTree tree;
  return tree;
}

}  // namespace orrery
