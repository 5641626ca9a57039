#pragma once

#include <string>

#include "support/text/key_table.h"

namespace orrery {

struct NetworkDescription;
class Topology;

/// The flow backend's own settings. All else comes from the PacketConfig.
struct FlowConfig {
  FlowConfig() { keys().apply_defaults(); }

  /// How far rates on a crowded link may stray from max-min before its neighbours are told; see RateAdvisor.
  double tolerance{};

  /// The keys of a scenario's `network.flow`.
  KeyTable keys();
  void serialize(auto& archive, unsigned /*version*/) { keys().carry(archive); }
};

/// Warns of each key in `packet`, a scenario's map of that name, that flows cannot honour.
void warn_of_keys_beyond_flows(const NetworkDescription& network, const Value& packet);

/// Returns why flows cannot simulate this network, or its servers beside packets, and how to fix that; empty
/// if they can.
std::string flow_objection(const NetworkDescription& network, const Topology& topology);
std::string in_server_flow_objection(const NetworkDescription& network, const Topology& topology);

}  // namespace orrery
