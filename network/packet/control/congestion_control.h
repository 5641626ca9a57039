#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <span>

#include "engine/state_archive.h"
#include "network/packet/control/hop_record.h"
#include "network/packet/packet_config.h"

namespace orrery {

/// The sending rate and window that a congestion controller sets, with the fixed properties of the
/// path.
struct Pace {
  /// All three rates are in bytes per ns.
  double rate = 0;
  double line_rate = 0;
  double min_rate = 0;
  /// The congestion window: the payload bytes that may be unacknowledged.
  double window = 0;
  /// The path's bandwidth-delay product (BDP) in bytes, and its base RTT.
  double bandwidth_delay = 0;
  Duration round_trip;

  [[nodiscard]] double bounded(double wanted) const {
    return std::min(std::max(wanted, min_rate), line_rate);
  }
  void set_rate(double wanted) { rate = bounded(wanted); }

  /// The additive increase step, DCQCN's R_AI. The default is 0.2% of the line rate.
  [[nodiscard]] double increase(const ControllerConfig& config) const {
    return config.increase > 0 ? config.increase : line_rate / 500;
  }
  /// The hyper increase step, DCQCN's R_HAI. The default is 1% of the line rate.
  [[nodiscard]] double fast_increase(const ControllerConfig& config) const {
    return config.fast_increase > 0 ? config.fast_increase : line_rate / 100;
  }

  void transfer(StateArchive& archive) {
    archive.field("rate", rate)
        .field("line_rate", line_rate)
        .field("min_rate", min_rate)
        .field("window", window)
        .field("bandwidth_delay", bandwidth_delay)
        .field("round_trip", round_trip);
  }
};

/// What one ACK tells a congestion controller. Counts are in packets.
struct Feedback {
  Instant now;
  std::uint32_t acknowledged = 0;
  std::uint32_t newly_acknowledged = 0;
  std::uint32_t sent = 0;
  /// The ACK is the first to cover data sent after the current round began, and so starts a new
  /// round. That happens once per RTT.
  bool opens_round = false;
  bool is_first = false;
  /// The ACK echoes an ECN mark.
  bool is_marked = false;
  /// The echoed `Packet::feedback`.
  std::uint32_t echo = 0;
  std::span<const HopRecord> hops;
  /// A uniform random number in [0, 1), by which HPCC-PINT samples ACKs.
  double chance = 0;
};

/// The interface of a sender's congestion controller, which sets one message's rate or window. The
/// object is reused for later messages in the same connection slot, so `start` must reset it.
class CongestionControl {
 public:
  virtual ~CongestionControl() = default;

  /// Begins a message. On entry `pace` has the line rate and the configured window.
  virtual void start(Pace& pace) = 0;
  virtual void on_ack(const Feedback& feedback, Pace& pace) = 0;
  /// Runs the controller's timers up to `now`. Their effect matters only when the sender next sends
  /// or gets an ACK, so they are evaluated lazily and cost no events.
  virtual void catch_up(Instant /*now*/, Pace& /*pace*/) {}
  virtual void on_loss(bool /*is_timeout*/, std::uint32_t /*sent*/, Pace& /*pace*/) {}
  /// Whether a change of rate also reschedules the next packet, instead of applying only after it.
  [[nodiscard]] virtual bool repaces() const { return false; }
  /// Saves or restores the controller's state for a checkpoint.
  virtual void transfer(StateArchive& /*archive*/) {}
};

/// TCP's initial window (RFC 6928).
inline constexpr double tcp_first_window_packets = 10;

/// `config` must outlive the controller that each of these returns.
std::unique_ptr<CongestionControl> make_no_control();
std::unique_ptr<CongestionControl> make_dcqcn(const ControllerConfig& config);
std::unique_ptr<CongestionControl> make_hpcc(const ControllerConfig& config);
std::unique_ptr<CongestionControl> make_hpcc_pint(const ControllerConfig& config);
std::unique_ptr<CongestionControl> make_timely(const ControllerConfig& config);
std::unique_ptr<CongestionControl> make_dctcp(const ControllerConfig& config, std::uint32_t mtu);
std::unique_ptr<CongestionControl> make_ns3_dctcp(const ControllerConfig& config);
std::unique_ptr<CongestionControl> make_reno(std::uint32_t mtu);

std::unique_ptr<CongestionControl> make_congestion_control(const PacketConfig& config);

/// The time stamp for TIMELY's RTT samples, in quarters of a nanosecond. It wraps about once a
/// second.
inline std::uint32_t time_stamp(Instant time) { return static_cast<std::uint32_t>(time.ps() / 250); }

}  // namespace orrery
