#pragma once

#include <cstdint>

#include "engine/time.h"
#include "network/packet/packet_config.h"
#include "support/text/key_table.h"
#include "support/units.h"

namespace orrery::uet {

/// Credit is counted in units of so many bytes.
inline constexpr std::int64_t credit_unit = 256;

/// The options of Ultra Ethernet that no other transport has. Those whose default follows from the fabric are
/// filled in by `fit_to_fabric`.
struct Config {
  /// The base RTT of the longest path within a site, which every connection starts from.
  Duration round_trip;
  /// `PacketConfig::timeout` allows for the way between sites, which this does not.
  Duration timeout_in_a_site;
  Bytes ack_interval{};
  Duration freeze;

  // NSCC. The four increases are scaled by a path's bandwidth-delay product; see Parameters.
  Duration target_delay;
  double proportional_increase{};
  double fair_increase{};
  double round_trip_increase{};
  double fast_increase{};
  Bytes increase_interval = 0;
  double decrease_gain{};
  double deepest_cut{};
  double delay_weight{};
  Duration idle_delay;
  bool adapts_quickly{};
  Duration quick_adapt_delay;
  double quick_adapt_share{};

  // RCCC.
  Bytes credit_per_pull{};
  double credit_load{};
  double oversubscription = 0;
  double target_marks{};

  Duration sample_period;
  std::uint32_t samples_per_npu = 0;

  /// The keys of `network.packet.uet`.
  KeyTable keys();
};

inline bool runs_nscc(const PacketConfig& packets) { return packets.controller != Controller::rccc; }
inline bool runs_rccc(const PacketConfig& packets) { return packets.controller != Controller::nscc; }

/// The transport must be `uet`.
Config& config_of(const PacketConfig& packets);

/// For estimates: the ACKs and credits of a message of `count` packets, without congestion. `rate` is its
/// line rate.
double control_packets_for(const PacketConfig& packets, double count, double rate);

/// Gives whatever `keys`, the scenario's `network.packet`, leaves out the value that follows from the fabric.
void fit_to_fabric(Config& config, PacketConfig& packets, const FabricFacts& fabric, Keys& keys);

}  // namespace orrery::uet
