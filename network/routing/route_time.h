#pragma once

#include "network/topology/topology.h"

namespace orrery {

/// The time that `bytes` take from a message's source to its destination on the topology's first route, with
/// nothing else on it and all links working. Each node takes in `head_bytes` before it passes any on.
Duration unloaded_route_time(const Topology& topology, const Message& ends, Bytes bytes, Bytes head_bytes);

}  // namespace orrery
