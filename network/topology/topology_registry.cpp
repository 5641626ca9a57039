#include "network/topology/topology_registry.h"

#include <set>

#include "network/topology/clos/clos_keys.h"
#include "network/topology/dimension_topology.h"
#include "network/topology/dragonfly_topology.h"
#include "network/topology/graph/graph_topology.h"
#include "network/topology/topology_description.h"
#include "network/topology/torus_topology.h"

namespace orrery {
namespace {

Registry<TopologyType>& mutable_topology_types() {
  static Registry<TopologyType> types("topology",
                                      {
                                          dimensions_type(),
                                          leaf_spine_type(),
                                          fat_tree_type(),
                                          rails_type("rail-optimised"),
                                          rails_type("rail-optimized"),
                                          dragonfly_type(),
                                          torus_type(),
                                          mesh_type(),
                                          graph_type(),
                                          htsim_type(),
                                      },
                                      {"htsim"});
  return types;
}

std::set<std::string>& outside_topologies() {
  static std::set<std::string> names;
  return names;
}

}  // namespace

const Registry<TopologyType>& topology_types() { return mutable_topology_types(); }

void register_topology(TopologyType type) {
  if (!type.make || type.routings.empty())
    throw std::invalid_argument(in_quotes(type.name) + " needs a function that makes it, and a routing");
  mutable_topology_types().make_way_for(type.name);
  mutable_topology_types().add(type);
  outside_topologies().insert(std::move(type.name));
}

bool is_registered_from_outside(const std::string& type) { return outside_topologies().contains(type); }

TopologyDescription read_topology(const Value& map) {
  Keys keys(map);
  const std::string type = as::one_of(topology_types().names()).read(keys.require("type"));
  TopologyDescription description(type, topology_types().at(type).make());
  description.design->keys().read(keys);
  keys.refuse_unused();
  return description;
}

void read_routing(const Value& given, TopologyDescription& topology) {
  topology.routing = as::one_of(topology_types().at(topology.type).routings).read(given);
}

}  // namespace orrery
