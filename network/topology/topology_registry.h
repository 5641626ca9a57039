#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "network/topology/topology.h"
#include "support/text/key_table.h"

namespace orrery {

/// Holds the parameters of one type of topology. The root rank reads them from the input, and every
/// rank builds the topology from them.
class TopologyDesign {
 public:
  virtual ~TopologyDesign() = default;

  /// The type's keys, bound to this object's members. Only they reach the other ranks, so whatever
  /// `build` needs must be bound to a key or listed with `KeyTable::also`.
  virtual KeyTable keys() = 0;
  /// `routing` is one of its type's `routings`.
  [[nodiscard]] virtual std::unique_ptr<Topology> build(std::string_view routing) const = 0;

  using LinkVisitor = std::function<void(LinkSpec& link, bool is_scale_up)>;
  /// For what-ifs, which are not tried on a type without these two. Visits each kind of link once, to change
  /// it.
  virtual void for_each_link(const LinkVisitor& /*visit*/) {}
  /// Speeds up the upper tiers until they can carry all that the NPUs send. Returns whether any needed it.
  virtual bool remove_oversubscription() { return false; }
};

/// A change to a design, right after its keys are read.
using TopologyEdit = std::function<void(TopologyDesign&)>;

/// A family of topologies that a scenario can name.
struct TopologyType {
  /// The value of a topology's `type` that selects this family.
  std::string name;
  std::function<std::unique_ptr<TopologyDesign>()> make;
  /// The values that the network's `routing` may have. The first is the default.
  std::vector<std::string> routings = {"ecmp"};
};

/// Call this on every rank, before `run_program`. Throws std::invalid_argument if the name is taken
/// or is not a plain word.
void register_topology(TopologyType type);

}  // namespace orrery
