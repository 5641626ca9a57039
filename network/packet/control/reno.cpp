#include <cmath>

#include "network/packet/control/congestion_control.h"

namespace orrery {
namespace {

/// TCP Reno's congestion window (RFC 5681): slow start, then congestion avoidance at one packet per
/// RTT. A loss halves the window, at most once per window of data (RFC 6582), and an RTO resets it
/// to one packet. The initial window is ten packets, as in RFC 6928 but without its limit in bytes.
class Reno final : public CongestionControl {
 public:
  explicit Reno(double mtu) : mtu_(mtu) {}

  void start(Pace& pace) override {
    pace.window = tcp_first_window_packets * mtu_;
    slow_start_until_ = INFINITY;
    recovering_until_ = 0;
    acknowledged_ = 0;
  }

  void on_ack(const Feedback& feedback, Pace& pace) override {
    acknowledged_ = feedback.acknowledged;
    if (pace.window < slow_start_until_) {
      // Appropriate byte counting (RFC 3465): grow by at most two packets per ACK. After an RTO the
      // limit is one, because an ACK may then cover data that arrived long before.
      pace.window +=
          mtu_ * std::min(feedback.newly_acknowledged, acknowledged_ < recovering_until_ ? 1U : 2U);
    } else if (acknowledged_ >= recovering_until_) {
      pace.window += mtu_ * feedback.newly_acknowledged * mtu_ / pace.window;
    }
  }

  void on_loss(bool is_timeout, std::uint32_t sent, Pace& pace) override {
    if (acknowledged_ >= recovering_until_) {
      pace.window = slow_start_until_ =
          std::max(std::min(pace.window, (sent - acknowledged_) * mtu_) / 2, 2 * mtu_);
      recovering_until_ = sent;
    }
    if (!is_timeout) return;
    pace.window = mtu_;
    recovering_until_ = sent;
  }

  void transfer(StateArchive& archive) override {
    archive.field("slow_start_until", slow_start_until_)
        .field("recovering_until", recovering_until_)
        .field("acknowledged", acknowledged_);
  }

 private:
  double mtu_;
  /// ssthresh, in bytes.
  double slow_start_until_ = 0;
  /// NewReno's `recover`: loss recovery lasts until this many packets are acknowledged.
  std::uint32_t recovering_until_ = 0;
  std::uint32_t acknowledged_ = 0;
};

}  // namespace

std::unique_ptr<CongestionControl> make_reno(std::uint32_t mtu) { return std::make_unique<Reno>(mtu); }

}  // namespace orrery
