#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "network/flit/flit_config.h"
#include "network/flow/flow_config.h"
#include "network/packet/packet_config.h"
#include "network/routing/link_faults.h"
#include "network/topology/topology_description.h"
#include "support/text/key_table.h"
#include "support/text/value.h"

namespace orrery {

/// A network's configuration as read from its input files: topology, faults, backend and the
/// backends' settings.
struct NetworkDescription {
  std::string backend;
  TopologyDescription topology;
  /// The sizes of the levels that collectives follow; empty to use the topology's own.
  std::vector<std::uint32_t> levels;
  Faults faults;
  /// Reproduce ASTRA-sim: round times down to a nanosecond, and keep its other quirks
  /// (docs/astra-sim.md). Otherwise times are exact to a picosecond.
  bool follows_reference = false;
  /// The congestion backend's segment size; 0 sends messages whole.
  Bytes segment_bytes = 0;
  PacketConfig packet;
  std::uint64_t seed = 0;
  FlitConfig flit;
  /// The option maps that the input has under the names of backends.
  std::vector<Value> backend_options;
  /// False for a run that was first saved in checkpoint format 1; see congestion/stripes.h.
  bool allows_for_faster_links = true;
  FlowConfig flow;
  /// The input has the key `flit`.
  bool names_flits = false;

  /// A network of the given topology, with a scenario's defaults for everything else.
  static NetworkDescription around(TopologyDescription topology);

  /// This network as `--backend name` would make it.
  [[nodiscard]] NetworkDescription with_backend(const std::string& name) const;

  /// The keys of a scenario's `network`. A `chosen_backend` that is not empty overrides the key
  /// `backend`. The keys that depend on the topology see it as `edit` leaves it.
  KeyTable keys(const std::string& chosen_backend = {}, const TopologyEdit& edit = {});
  void serialize(auto& archive, unsigned /*version*/) { keys().carry(archive); }
};

/// The option map for the backend that `description` selects; null if there is none.
const Value* own_backend_options(const NetworkDescription& description);

/// The same, or else an empty map.
Value backend_options_or_none(const NetworkDescription& description);

std::vector<LogicalDimension> logical_dimensions(const NetworkDescription& description,
                                                 const Topology& topology);

}  // namespace orrery
