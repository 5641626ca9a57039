#pragma once

#include <memory>
#include <string>

#include "network/topology/topology_description.h"
#include "tests/helpers/scenarios.h"

namespace orrery::test {

/// `keys` is the inside of a scenario's `topology`, without those of `plain_links`.
inline std::unique_ptr<Topology> topology_of(const std::string& keys, const std::string& routing = "") {
  TopologyDescription description = read_topology(parse_yaml("{" + keys + ", " + plain_links + "}", "test"));
  if (!routing.empty()) read_routing(parse_yaml(routing, "test"), description);
  return make_topology(description);
}

}  // namespace orrery::test
