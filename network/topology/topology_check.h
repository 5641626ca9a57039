#pragma once

#include <string>

#include "network/topology/topology.h"

namespace orrery {

/// Tests a sample of the cables and routes against what `Topology` asks of its subclasses, since a slip there
/// gives wrong times without an error. Returns the first flaw that it finds, or an empty text.
std::string find_flaw(const Topology& topology);

}  // namespace orrery
