#pragma once

#include "network/network_description.h"
#include "network/topology/dimension_topology.h"
#include "support/text/value.h"
#include "support/warnings.h"

namespace orrery {

/// Returns bytes per ns. ASTRA-sim labels its bare numbers GB/s but computes with them as GiB/s, and so does
/// this.
double read_astra_sim_bandwidth(const Value& value);

/// These dimensions under ASTRA-sim's rules, with the options for a backend that `keys` hold.
NetworkDescription astra_sim_network(std::vector<Dimension> dimensions, Keys& keys);

/// Reads ASTRA-sim's network YAML.
NetworkDescription read_network_file(const Value& file, Warnings& warnings);

/// Reads ASTRA-sim's logical topology into the levels of `network`. In a graph it also sets how
/// many hosts are NPUs.
void read_logical_topology(const Value& file, NetworkDescription& network, Warnings& warnings);

/// The keys of the network file.
std::vector<KeyHelp> network_file_help();

}  // namespace orrery
