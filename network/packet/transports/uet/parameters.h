#pragma once

#include <cstdint>
#include <map>
#include <tuple>

#include "network/packet/transports/uet/uet_config.h"
#include "network/topology/topology.h"

namespace orrery::uet {

/// The constants of a connection. Sizes are bytes on the wire, and rates are in bytes per ns.
struct Parameters {
  /// `own_round_trip` is the configured one, or more between sites. Delays grow in proportion.
  Parameters(const Config& own, const PacketConfig& packets, double rate, Duration own_round_trip,
             bool leaves_site);

  const Config& config;
  std::int64_t full_packet;
  double line_rate;
  Duration round_trip;
  Duration timeout;
  /// The largest window, in bandwidth-delay products.
  double window_factor;
  /// The first and largest window, and the most credit that a sender keeps.
  std::int64_t first_window;
  Duration target_delay;
  Duration quick_adapt_delay;
  /// NSCC's increases: in bytes per ns of delay, bytes, bytes, and bytes per byte.
  double alpha;
  double phi;
  double eta;
  double kappa;
};

/// Finds the Parameters of a pair of NPUs. They are the same for all pairs, however near, unless the NPUs'
/// links differ in rate, as within and between servers, or the pair is in two sites.
class ParameterTable {
 public:
  ParameterTable(const Config& config, const PacketConfig& packets, const Topology& topology)
      : config_(config), packets_(packets), topology_(topology) {}

  /// The answer lives as long as the table.
  const Parameters& between(NpuId source, NpuId destination);

 private:
  const Config& config_;
  const PacketConfig& packets_;
  const Topology& topology_;
  std::map<std::tuple<double, Duration, bool>, Parameters> known_;
};

}  // namespace orrery::uet
