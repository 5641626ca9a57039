#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "engine/time.h"
#include "network/packet/transports/transport_registry.h"
#include "network/topology/topology.h"
#include "support/registry.h"
#include "support/text/key_table.h"
#include "support/units.h"

namespace orrery {

const Registry<TransportType>& transport_types();
enum class Controller : std::uint8_t { none, dcqcn, hpcc, hpcc_pint, timely, dctcp, nscc, rccc, nscc_rccc };
/// From `oblivious` on, the sender chooses each packet's entropy value.
enum class Balancing : std::uint8_t { ecmp, flowlet, spray, adaptive, oblivious, bitmap, reps, mixed };

inline constexpr std::array<std::string_view, 9> controller_names = {
    "none", "dcqcn", "hpcc", "hpcc-pint", "timely", "dctcp", "nscc", "rccc", "nscc+rccc"};

constexpr std::string_view name_of(Controller controller) {
  return controller_names[static_cast<std::size_t>(controller)];
}

/// The parameters of the congestion controllers. Rates are in bytes per ns. An `increase` or
/// `fast_increase` of 0 selects a default; see Pace.
struct ControllerConfig {
  double min_rate{};
  double increase = 0;
  double fast_increase = 0;
  double gain{};

  Duration alpha_period;
  Duration decrease_period;
  Duration increase_period;
  /// DCQCN's F: the number of fast-recovery steps before additive increase.
  std::uint32_t fast_recovery_rounds = 5;
  /// DCQCN: every rate cut also resets the target rate (ns-3's CLAMP_TARGET_RATE).
  bool clamps_target = false;

  /// The additive increase per RTT of ns-3's rate-based DCTCP (DCTCP_RATE_AI).
  double dctcp_increase = 0.125;

  /// HPCC's eta: the target link utilisation.
  double target_load{};
  /// HPCC's maxStage: the rounds of additive increase before a multiplicative one.
  std::uint32_t additive_rounds = 5;
  /// These four are HPCC's FAST_REACT, MULTI_RATE, SAMPLE_FEEDBACK and INT_MULTI in ns-3's files.
  bool reacts_to_every_ack = true;
  bool has_rate_per_hop = true;
  bool skips_empty_hops = false;
  std::uint32_t telemetry_scale = 1;
  /// HPCC-PINT: the base of the logarithmic encoding, and the fraction of ACKs that are acted on.
  double pint_base = 1.05;
  double pint_share = 1;

  /// The keys of `network.packet.control`. A key that `controller` does not use gets a warning.
  KeyTable keys(const Controller& controller);
};

/// The buffer, PFC and ECN settings that all switches share.
struct SwitchConfig {
  static constexpr Bytes unlimited = Bytes{1} << 62;
  static constexpr Bytes usual_pool = Bytes{32} << 20;

  /// The buffer size of each switch; 0 for a shared pool of 32 MiB on top of the ports' headroom
  /// and reserves.
  Bytes buffer = 0;
  bool uses_pfc{};
  double headroom_factor{};
  bool marks_ecn{};
  /// The ECN parameters Kmin, Kmax and Pmax, by port rate. A rate that is not listed takes those of
  /// the nearest, with Kmin and Kmax scaled in proportion.
  std::map<double, double> least_marked_queue;
  std::map<double, double> always_marked_queue;
  std::map<double, double> highest_marking_chance;
  /// If false, Kmin and Kmax are not scaled with the port rate.
  bool scales_thresholds = true;

  /// The size of each data queue of a port; 0 if a switch shares its buffer.
  Bytes queue = 0;
  Bytes control_queue = 0;
  /// See TrafficClasses.
  bool has_control_class{};
  /// A data packet that does not fit its queue loses its payload, and goes on in the control class.
  bool trims{};
  /// If not 0, the queues and the thresholds suit a host link of this rate, and follow that of any other.
  double sized_for_rate = 0;
  bool slow_links_shrink_queues = false;
  /// Marks follow the queue at a packet's last bit, not at its first. That is the queue which the next one
  /// starts with, itself included. So the mark goes to the next, and no packet needs an event at its end.
  bool marks_at_last_bit = false;
  bool last_switch_marks = true;
};

/// What is recorded beyond the totals of each port. Empty paths mean no file.
struct RecordingConfig {
  bool records_messages = false;
  /// The sampling period of queue lengths; 0 for no sampling.
  Duration queue_period;
  Instant queues_from;
  Instant queues_until = Instant::never();
  std::string completion_file;
  std::string pfc_file;
  std::string queue_file;
};

/// What the defaults of the packet backend's keys take from the topology.
struct FabricFacts {
  bool has_cyclic_routes = false;
  bool has_planes = false;
  /// Of a link between sites; 0 if there is none.
  double long_round_trip_ns = 0;
  /// For what is too costly to work out unless it is needed. It may be null.
  const Topology* topology = nullptr;

  static FabricFacts of(const Topology& topology) {
    return {topology.traits().has_cyclic_routes, topology.fabric_planes() > 1,
            topology.long_haul().round_trip_ns, &topology};
  }
};

/// All settings of the packet backend, from a scenario, an ns-3 configuration or an AI Factory
/// file.
struct PacketConfig {
  static constexpr std::uint32_t max_mtu = 65'000;

  /// Applies the defaults.
  PacketConfig() : PacketConfig(FabricFacts()) {}
  explicit PacketConfig(const FabricFacts& fabric) { keys(fabric).apply_defaults(); }
  explicit PacketConfig(bool has_cyclic_routes) : PacketConfig(FabricFacts{has_cyclic_routes}) {}

  /// Reproduce ASTRA-sim's ns-3 backend: round serialisation delays to a nanosecond, and use its
  /// ECMP hash and its timing of receives.
  bool follows_ns3 = false;
  std::uint32_t mtu{};
  std::uint32_t header_bytes{};
  std::uint32_t ack_bytes{};
  /// The initial TTL; 0 for no limit.
  std::uint8_t hop_limit = 0;
  /// The packet loss probability of links that do not specify their own.
  double error_rate{};

  /// The name of a TransportType, and the values of its own keys.
  std::string transport;
  std::shared_ptr<TransportDesign> transport_design;
  Controller controller{};
  ControllerConfig control;
  /// The send window, in bandwidth-delay products of the path; 0 for no window.
  double window_factor{};
  /// Scale the window by the current rate over the line rate (ns-3's VAR_WIN).
  bool window_follows_rate = false;
  /// Use the network's largest base RTT and bandwidth-delay product for every flow (ns-3's
  /// GLOBAL_T).
  bool uses_longest_round_trip = false;
  /// Pace packets at the controller's rate (ns-3's RATE_BOUND).
  bool paces = true;
  /// The retransmission timeout (RTO).
  Duration timeout;
  /// These five are L2_ACK_INTERVAL, L2_CHUNK_SIZE, L2_BACK_TO_ZERO, ACK_HIGH_PRIO and
  /// NIC_TOTAL_PAUSE_TIME in ns-3's files.
  Bytes ack_interval = 1;
  Bytes chunk_bytes = 0;
  bool goes_back_to_chunk = false;
  bool acks_ignore_pause = false;
  std::uint32_t nic_pauses = 0;

  Balancing balancing{};
  /// A flowlet ends after this many packets. If this is 0, it ends after an idle time longer than
  /// `flowlet_gap`.
  std::uint32_t flowlet_packets = 0;
  Duration flowlet_gap;
  /// The number of entropy values that a connection chooses from.
  std::uint32_t entropies{};

  /// The traffic class of each NPU's job; empty if all have the lowest.
  std::vector<std::uint8_t> class_of_npu;
  /// After so many packets of the control class, an NPU's waiting data gets a turn; 0 for never.
  std::uint32_t control_turns = 0;

  SwitchConfig switches;
  RecordingConfig recording;
  /// Traffic within a server moves as on the flow backend.
  bool has_flows_in_servers{};

  [[nodiscard]] const TransportType& transport_type() const { return transport_types().at(transport); }
  [[nodiscard]] bool is_ultra_ethernet() const { return transport_type().is_ultra_ethernet; }
  void choose_transport(std::string name) {
    transport = std::move(name);
    transport_design = transport_type().make();
  }

  /// The size on the wire of a packet with a whole MTU of payload.
  [[nodiscard]] std::uint32_t full_frame_bytes() const { return mtu + header_bytes; }
  /// A packet's size on the wire, including the header. An ACK has no payload.
  [[nodiscard]] std::uint32_t wire_bytes(const Packet& packet) const {
    return packet.has(Packet::is_ack) ? ack_bytes : packet.bytes + header_bytes;
  }

  /// Whether load balancing spreads a single message over several paths, even on an idle network.
  [[nodiscard]] bool spreads_messages() const {
    if (chooses_entropy()) return entropies > 1;
    return balancing == Balancing::spray || balancing == Balancing::adaptive || flowlet_packets > 0;
  }
  /// Whether senders give each packet an entropy value.
  [[nodiscard]] bool chooses_entropy() const { return balancing >= Balancing::oblivious; }
  /// Whether senders move traffic off the paths on which they meet congestion.
  [[nodiscard]] bool steers_by_feedback() const { return balancing > Balancing::oblivious; }

  /// The keys of a scenario's `network.packet`.
  KeyTable keys(const FabricFacts& fabric = {});
  KeyTable keys(bool has_cyclic_routes) { return keys(FabricFacts{has_cyclic_routes}); }
  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    keys().carry(archive);
    if (Archive::is_loading::value) choose_transport(transport);
    transport_design->keys().carry(archive);
  }
};

}  // namespace orrery
