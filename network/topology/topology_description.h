#pragma once

#include <memory>
#include <string>

#include "network/topology/topology_registry.h"
#include "support/registry.h"

namespace orrery {

const Registry<TopologyType>& topology_types();
bool is_registered_from_outside(const std::string& type);

/// A topology's type, routing and parameters as read from the input. Each rank builds its Topology
/// from this.
struct TopologyDescription {
  TopologyDescription() = default;
  /// `values` must be of the class that the type's `make` returns. The routing is the type's
  /// default.
  TopologyDescription(const std::string& type_name, std::shared_ptr<TopologyDesign> values)
      : type(type_name), routing(topology_types().at(type_name).routings.at(0)), design(std::move(values)) {}

  std::string type;
  std::string routing;
  std::shared_ptr<TopologyDesign> design;

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, type, routing);
    if (!design) design = topology_types().at(type).make();
    design->keys().carry(archive);
  }
};

inline std::unique_ptr<Topology> make_topology(const TopologyDescription& description) {
  return description.design->build(description.routing);
}

/// Reads a scenario's `topology`.
TopologyDescription read_topology(const Value& map);
/// Reads a scenario's `routing`.
void read_routing(const Value& given, TopologyDescription& topology);

}  // namespace orrery
