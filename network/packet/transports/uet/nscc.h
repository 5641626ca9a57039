#pragma once

#include <cstdint>
#include <optional>

#include "engine/state_archive.h"
#include "network/packet/transports/uet/parameters.h"

namespace orrery::uet {

/// Network-signal congestion control (NSCC): a sender's window, which follows ECN marks and queueing delay.
///
/// |          | Below the target delay                      | At or above it          |
/// |----------|---------------------------------------------|-------------------------|
/// | Unmarked | Fast or proportional increase               | Fair increase           |
/// | Marked   | Nothing: load balancing moves the traffic   | Multiplicative decrease |
///
/// *Quick adapt* comes before all of them. After a trim or a long delay, it sets the window to what got
/// through in the last period, and then ignores marks and trims until the bytes that were in flight have been
/// answered.
class Nscc {
 public:
  /// What an ACK or a NACK tells the sender.
  struct Signal {
    Instant now;
    /// Newly acknowledged, or trimmed.
    std::int64_t bytes = 0;
    /// After an ACK, but before a NACK.
    std::int64_t in_flight = 0;
    bool is_marked = false;
    std::optional<Duration> round_trip = {};
  };

  void start(const Parameters& path) {
    *this = {};
    base_round_trip_ = path.round_trip;
    window_ = largest_window_ = path.first_window;
  }

  /// In bytes on the wire, and never below one packet.
  [[nodiscard]] std::int64_t window() const { return window_; }

  void on_ack(const Parameters& path, const Signal& ack);
  /// Unless it `shrinks`, only quick adapt can change the window.
  void on_nack(const Parameters& path, const Signal& nack, bool shrinks);
  void on_timeout(const Parameters& path, std::int64_t bytes) {
    set_window(path, static_cast<double>(window_ - bytes));
  }

  void transfer(StateArchive& archive);

 private:
  Duration measure_delay(const Parameters& path, const Signal& ack);
  void lower_base(const Parameters& path, Duration round_trip);
  void note_delay(const Parameters& path, double delay_ps);
  /// Returns true if the signal is to have no other effect.
  bool adapt_quickly(const Parameters& path, const Signal& signal, Duration delay);
  void increase_below_target(const Parameters& path, std::int64_t bytes, Duration delay);
  void decrease(const Parameters& path, Instant now);
  void apply_increase(const Parameters& path, Instant now);
  void set_window(const Parameters& path, double bytes);

  std::int64_t window_ = 0;
  std::int64_t largest_window_ = 0;
  Duration base_round_trip_;
  Duration mean_delay_;
  /// The increase that is saved up, in bytes squared, and the bytes acknowledged meanwhile.
  double saved_increase_ = 0;
  std::int64_t bytes_since_increase_ = 0;
  std::int64_t bytes_without_delay_ = 0;
  Instant latest_decrease_;
  Instant latest_eta_;
  /// Quick adapt's period. There is none before the first signal.
  Instant period_end_;
  std::int64_t bytes_in_period_ = 0;
  std::int64_t bytes_to_sit_out_ = 0;
  bool has_seen_trim_ = false;
  bool increases_fast_ = false;
};

}  // namespace orrery::uet
