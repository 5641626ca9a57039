#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "network/topology/topology.h"
#include "support/random.h"

namespace orrery {

class Ranks;

/// A change to one cable: from time `from` on, it has the fraction `share` of its bandwidth in both
/// directions. A share of 0 takes it down, and 1 repairs it.
struct LinkFault {
  NodeId node = 0;
  std::uint32_t port = 0;
  Instant from;
  double share = 0;
  /// For a degraded cable: flows that have another path avoid it in proportion to the bandwidth
  /// that it has lost.
  bool is_avoided = true;

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, node, port, from, share, is_avoided);
  }
};

/// One change to each of a random set of cables. The draw has no state, so it can be made again for
/// a cable whenever that is asked about.
struct RandomFault {
  /// Its node and port are unused.
  LinkFault change;
  double chance = 0;
  /// Cables with an end below this node are spared.
  NodeId first_node = 0;
  /// Different salts give independent picks.
  std::uint64_t salt = 0;

  /// A cable is known by its end with the lower number.
  [[nodiscard]] bool picks(NodeId lower_end, std::uint32_t port) const {
    return lower_end >= first_node && random_share(salt, lower_end, port) < chance;
  }

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, change, chance, first_node, salt);
  }
};

/// All faults of a network. Of those on one cable at one time, the last that was added holds.
///
/// A random fault that picks many cables is *drawn*: it is kept as it was given, so that what a rank
/// holds does not grow with the machine. All others are *listed*, so that an empty pick is known to be
/// one, and `PathWeights` can search back from a few faults.
class Faults {
 public:
  struct Drawn {
    RandomFault fault;
    /// How many listed faults were added before it.
    std::size_t listed_before = 0;

    void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, fault, listed_before); }
  };

  /// The list of so many cables takes about a MiB on each rank.
  static constexpr std::size_t most_listed_picks = 4096;

  Faults() = default;
  explicit Faults(std::vector<LinkFault> listed) : listed_(std::move(listed)) {}

  void add(const LinkFault& fault) { listed_.push_back(fault); }
  void add(const RandomFault& fault, const Topology& topology, std::size_t most_listed = most_listed_picks);

  [[nodiscard]] bool empty() const { return listed_.empty() && drawn_.empty(); }
  [[nodiscard]] const std::vector<LinkFault>& listed() const { return listed_; }
  [[nodiscard]] const std::vector<Drawn>& drawn() const { return drawn_; }

  /// Whether `test` holds for any fault. It may look at anything but the node and the port.
  template <class Test>
  [[nodiscard]] bool any_change(Test test) const {
    return std::ranges::any_of(listed_, test) ||
           std::ranges::any_of(drawn_, [&](const Drawn& drawn) { return test(drawn.fault.change); });
  }
  /// Visits the listed faults, then the drawn ones. The latter takes a walk over all cables.
  void for_each(const Topology& topology, const std::function<void(const LinkFault&)>& visit) const;

  /// Collective. Each rank counts the drawn faults of some of the nodes.
  void count_drawn(const Ranks& ranks, const Topology& topology);
  /// The listed faults, and those that `count_drawn` has found.
  [[nodiscard]] std::uint64_t count() const { return listed_.size() + drawn_count_; }

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, listed_, drawn_, drawn_count_);
  }

 private:
  std::vector<LinkFault> listed_;
  std::vector<Drawn> drawn_;
  std::uint64_t drawn_count_ = 0;
};

/// Picks each cable, or each cable between two switches, independently with probability `chance`.
/// Different values of `salt` give independent picks.
std::vector<LinkFault> random_cables(const Topology& topology, double chance, bool only_between_switches,
                                     std::uint64_t salt);

}  // namespace orrery
