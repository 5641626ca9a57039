#pragma once

#include <functional>
#include <memory>
#include <string>

#include "engine/engine.h"
#include "network/packet/transports/nics.h"
#include "network/packet/transports/transport.h"
#include "network/routing/router.h"
#include "support/text/key_table.h"

namespace orrery {

struct FabricFacts;
struct PacketConfig;

/// The arguments from which each rank builds a transport. Everything referred to here outlives the
/// transport.
struct TransportSite {
  Engine& engine;
  const Router& router;
  const Nics& nics;
  std::uint64_t seed;
};

/// Holds one transport's own options. The root rank reads them from the input, and every rank
/// builds the transport from them.
class TransportDesign {
 public:
  virtual ~TransportDesign() = default;

  /// The keys of the map that `network.packet` has under the transport's name, bound to this
  /// object's members.
  virtual KeyTable keys() { return {}; }
  [[nodiscard]] virtual std::unique_ptr<Transport> build(const TransportSite& site) const = 0;
};

/// The design of a transport that has no options, and whose constructor takes a TransportSite.
template <class Built>
class KeylessDesign final : public TransportDesign {
  [[nodiscard]] std::unique_ptr<Transport> build(const TransportSite& site) const override {
    return std::make_unique<Built>(site);
  }
};

/// The name, factory and properties of a transport that a scenario can select.
struct TransportType {
  /// The value of `network.packet.transport` that selects it.
  std::string name;
  std::function<std::unique_ptr<TransportDesign>()> make;
  /// Set if a send completes when its ACK returns. Otherwise the keys `timeout` and
  /// `record-messages` are refused.
  bool has_acknowledgements = true;
  /// Whether PFC and ECN marking, respectively, are on by default under this transport.
  bool uses_pfc = false;
  bool heeds_marks = false;
  /// An NPU's messages go one after another, rather than taking turns on its link.
  bool sends_in_sequence = false;
  /// Set if its connections follow the keys `congestion-control`, `control` and `window`, as RoCE's do.
  /// Otherwise they are refused. Only a transport in Orrery's own tree can read them.
  bool has_controller = false;
  // Only a transport in Orrery's own tree can use the rest.

  /// It takes NSCC and RCCC, entropy values and trimming.
  bool is_ultra_ethernet = false;
  /// It flags a message's last ACK, and takes it early; see `Fabric::set_last_ack_lead`.
  bool flags_last_ack = false;
  /// Runs once `network.packet` has been read from `keys`, to work out the defaults that follow from the
  /// fabric.
  std::function<void(PacketConfig&, const FabricFacts&, Keys& keys)> fit_to_fabric = {};
};

/// Call this on every rank, before `run_program`. Throws std::invalid_argument if the name is taken
/// or is not a plain word.
void register_transport(TransportType type);

}  // namespace orrery
