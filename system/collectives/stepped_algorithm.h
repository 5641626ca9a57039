#pragma once

#include <algorithm>
#include <cstdint>

#include "system/collectives/algorithm.h"

namespace orrery {

/// How many steps a phase has, how many may be in flight, and which of them reduce.
struct Pacing {
  std::uint64_t steps = 0;
  /// The number of tokens that a phase starts with, and so of steps in flight at once.
  std::uint64_t window = 1;
  /// The first `window` tokens of every `cycle` carry the NPU's own data, and do not reduce.
  std::uint64_t cycle = 1;
};

/// Send `bytes` to member `to`, and receive one message from member `from`.
struct Step {
  std::uint32_t to = 0;
  std::uint32_t from = 0;
  Bytes bytes = 0;
};

/// The common part of the ring, direct and halving-doubling algorithms, in which every member runs
/// the same number of steps, each a send and a receive. Its timing reproduces ASTRA-sim's.
///
/// Tokens clock the steps, as ACKs clock a sliding window. A phase starts with `window` tokens and
/// gains one for each message received. A token becomes ready after the endpoint delay and any
/// reduction, and then performs the next step. The phase ends when all `steps + window` tokens are
/// ready.
///
/// `Schedule` provides `static Pacing pacing(const Phase&)` and
/// `static Step step(const Phase&, std::uint64_t k)`.
template <class Schedule>
class SteppedAlgorithm : public Algorithm {
 public:
  void start(const Phase& phase) const override {
    const Pacing pacing = Schedule::pacing(phase);
    for (std::uint64_t token = 0; token < pacing.window; ++token) grant_token(phase, pacing);
  }

  [[gnu::flatten]] void on_received(const Phase& phase) const override {
    grant_token(phase, Schedule::pacing(phase));
  }

  [[gnu::flatten]] void on_ready(const Phase& phase) const override {
    const Pacing pacing = Schedule::pacing(phase);
    const Counters counters(phase);
    --counters.preparing;
    if (counters.steps() < pacing.steps) {
      perform_step(phase);
    } else {
      finish_if_done(phase);
    }
  }

  [[nodiscard]] double progress(const Phase& phase) const final {
    const Pacing pacing = Schedule::pacing(phase);
    return static_cast<double>(Counters(phase).tokens() - std::min(pacing.window, Counters(phase).tokens())) /
           static_cast<double>(pacing.steps);
  }

  [[nodiscard]] double progress_under_way(const Phase& phase) const final {
    return static_cast<double>(Counters(phase).steps()) / static_cast<double>(Schedule::pacing(phase).steps) -
           progress(phase);
  }

  [[nodiscard]] std::optional<PhaseOutline> outline(const Phase& phase) const override {
    // Enough for every step of halving-doubling, whose sizes differ widely.
    constexpr std::uint64_t most_samples = 48;
    const Pacing pacing = Schedule::pacing(phase);
    const std::uint64_t samples = std::min(pacing.steps, most_samples);
    PhaseOutline outline{.tokens = static_cast<double>(pacing.steps + pacing.window),
                         .at_once = static_cast<double>(pacing.window)};
    for (std::uint64_t i = 0; i < samples; ++i) {
      const Step step = Schedule::step(phase, (2 * i + 1) * pacing.steps / (2 * samples));
      outline.add({step.to, static_cast<double>(step.bytes),
                   static_cast<double>(pacing.steps) / static_cast<double>(samples)});
    }
    return outline;
  }

 protected:
  /// Names the four words of `Phase::state`.
  struct Counters {
    explicit Counters(const Phase& phase)
        : steps_low(phase.state()[0]),
          steps_high(phase.state()[1]),
          preparing(phase.state()[2]),
          idle(phase.state()[3]) {}

    [[nodiscard]] std::uint64_t steps() const { return (std::uint64_t{steps_high} << 32) | steps_low; }
    [[nodiscard]] std::uint64_t tokens() const { return steps() + idle; }
    void count_step() const {
      if (++steps_low == 0) ++steps_high;
      --idle;
    }

    std::uint32_t& steps_low;
    std::uint32_t& steps_high;
    /// Tokens that are not ready yet.
    std::uint32_t& preparing;
    /// Tokens, ready or not, that have performed no step.
    std::uint32_t& idle;
  };

  static void perform_step(const Phase& phase) {
    const Counters counters(phase);
    const Step step = Schedule::step(phase, counters.steps());
    counters.count_step();
    const Pacing pacing = Schedule::pacing(phase);
    phase.send_among(pacing.window, step.to, step.bytes);
    phase.receive(step.from, counters.steps() == pacing.steps);
  }

  /// Call only once all steps have been performed. Ends the phase if the last tokens are ready.
  static void finish_if_done(const Phase& phase) {
    const Counters counters(phase);
    if (counters.preparing == 0 && counters.idle == Schedule::pacing(phase).window) phase.finish();
  }

  /// The phase's token with this number, from 0.
  static Token token_of(const Phase& phase, const Pacing& pacing, std::uint64_t token) {
    const std::uint64_t round = token < pacing.cycle       ? 0
                                : token < 2 * pacing.cycle ? 1
                                                           : token / pacing.cycle;
    const std::uint64_t within = token - round * pacing.cycle;
    const bool is_own = within < pacing.window;
    const bool is_reducing_round = phase.kind() == CollectiveKind::reduce_scatter ||
                                   (phase.kind() == CollectiveKind::all_reduce && round % 2 == 0);
    return {Schedule::step(phase, token).bytes, !is_own && is_reducing_round, is_own,
            !is_own && within + pacing.window < pacing.cycle};
  }

  static void grant_token(const Phase& phase, const Pacing& pacing) {
    const Counters counters(phase);
    const Token token = token_of(phase, pacing, counters.tokens());
    ++counters.idle;
    ++counters.preparing;
    phase.prepare(token);
  }
};

/// One member's share of the data, which is what a step of a ring or a direct exchange carries.
inline Bytes share_of(const Phase& phase) {
  return phase.kind() == CollectiveKind::all_gather ? phase.data() : phase.data() / phase.members();
}

}  // namespace orrery
