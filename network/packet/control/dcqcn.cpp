#include <utility>

#include "network/packet/control/congestion_control.h"

namespace orrery {
namespace {

/// The sender (reaction point) of DCQCN (Zhu et al., SIGCOMM 2015), as in the HPCC authors' ns-3
/// simulator. In each decrease period that saw an ECN mark, it cuts the rate by the fraction
/// alpha / 2. It then climbs back towards the target rate by fast recovery, additive increase and
/// hyper increase.
///
/// Unlike in the paper, ACKs echo the marks in place of CNPs, alpha is updated only on a timer, and
/// there is no byte counter. docs/congestion-control.md lists all the differences.
class Dcqcn final : public CongestionControl {
 public:
  explicit Dcqcn(const ControllerConfig& config) : config_(config) {}

  void start(Pace& /*pace*/) override { state_ = {}; }

  void on_ack(const Feedback& feedback, Pace& pace) override {
    if (!feedback.is_marked) return;
    state_.marked_for_decrease = true;
    // The first mark starts the timers, and does not count towards alpha, which starts at 1.
    state_.marked_for_alpha = state_.next_alpha != Instant::never();
    if (state_.marked_for_alpha) return;
    state_.target = pace.rate;
    state_.next_alpha = feedback.now + config_.alpha_period;
    state_.next_decrease = feedback.now + config_.decrease_period + Duration::from_ns(1);
  }

  void catch_up(Instant now, Pace& pace) override {
    while (true) {
      const Instant next = std::min({state_.next_alpha, state_.next_decrease, state_.next_increase});
      if (next > now) return;
      if (next == state_.next_alpha) {
        state_.alpha = (1 - config_.gain) * state_.alpha +
                       (std::exchange(state_.marked_for_alpha, false) ? config_.gain : 0);
        state_.next_alpha = next + config_.alpha_period;
      } else if (next == state_.next_increase) {
        increase(pace);
        state_.next_increase = next + config_.increase_period;
      } else {
        if (std::exchange(state_.marked_for_decrease, false)) decrease(next, pace);
        state_.next_decrease = next + config_.decrease_period;
      }
    }
  }

  void transfer(StateArchive& archive) override {
    archive.field("next_alpha", state_.next_alpha)
        .field("next_decrease", state_.next_decrease)
        .field("next_increase", state_.next_increase)
        .field("alpha", state_.alpha)
        .field("target", state_.target)
        .field("stage", state_.stage)
        .field("marked_for_alpha", state_.marked_for_alpha)
        .field("marked_for_decrease", state_.marked_for_decrease);
  }

 private:
  void decrease(Instant time, Pace& pace) {
    if (state_.stage > 0 || config_.clamps_target) state_.target = pace.rate;
    pace.set_rate(pace.rate * (1 - state_.alpha / 2));
    state_.stage = 0;
    state_.next_increase = time + config_.increase_period;
  }

  /// Moves the rate halfway to the target. The target stays fixed during fast recovery, then rises
  /// by one additive step, and after that by hyper steps.
  void increase(Pace& pace) {
    if (state_.stage == config_.fast_recovery_rounds)
      state_.target = pace.bounded(state_.target + pace.increase(config_));
    if (state_.stage > config_.fast_recovery_rounds)
      state_.target = pace.bounded(state_.target + pace.fast_increase(config_));
    pace.set_rate((pace.rate + state_.target) / 2);
    ++state_.stage;
  }

  struct State {
    Instant next_alpha = Instant::never();
    Instant next_decrease = Instant::never();
    Instant next_increase = Instant::never();
    double alpha = 1;
    double target = 0;
    std::uint32_t stage = 0;
    bool marked_for_alpha = false;
    bool marked_for_decrease = false;
  };

  const ControllerConfig& config_;
  State state_;
};

}  // namespace

std::unique_ptr<CongestionControl> make_dcqcn(const ControllerConfig& config) {
  return std::make_unique<Dcqcn>(config);
}

}  // namespace orrery
