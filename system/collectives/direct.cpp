#include <algorithm>

#include "system/collectives/builtin_algorithms.h"
#include "system/collectives/stepped_algorithm.h"

namespace orrery {
namespace {

/// ASTRA-sim's direct algorithm: each member sends one share straight to every other member, at
/// most `window` at a time. An all-reduce does so twice, as a reduce-scatter and then an
/// all-gather.
struct DirectSchedule {
  static Pacing pacing(const Phase& phase) {
    const std::uint64_t others = phase.members() - 1;
    const std::uint64_t window =
        phase.plan().window == 0 ? others : std::min<std::uint64_t>(phase.plan().window, others);
    return {phase.kind() == CollectiveKind::all_reduce ? 2 * others : others, window,
            window * (phase.plan().in_subgroup ? phase.members() : 2)};
  }

  static Step step(const Phase& phase, std::uint64_t k) {
    const std::uint32_t distance = static_cast<std::uint32_t>(k) % (phase.members() - 1) + 1;
    return {phase.ahead(distance), phase.behind(distance), share_of(phase)};
  }
};

/// The direct schedule, with a wait between the two halves of an all-reduce.
class Direct final : public SteppedAlgorithm<DirectSchedule> {
 public:
  /// The first tokens would all be ready at once, so one event stands for them.
  void start(const Phase& phase) const override {
    if (!phase.has_fixed_token_time()) return SteppedAlgorithm::start(phase);
    const Pacing pacing = DirectSchedule::pacing(phase);
    grant_token(phase, pacing);
    Counters(phase).idle = static_cast<std::uint32_t>(pacing.window);
  }

  /// Once all steps are done, a token needs no event unless it may be the last to be ready.
  [[gnu::flatten]] void on_received(const Phase& phase) const override {
    const Counters counters(phase);
    const Pacing pacing = DirectSchedule::pacing(phase);
    const std::uint64_t last = pacing.steps + pacing.window - 1;
    const auto reduces = [&](std::uint64_t token) { return token_of(phase, pacing, token).reduces; };
    const bool is_outlasted = counters.steps() == pacing.steps && counters.tokens() < last &&
                              (reduces(last) || !reduces(counters.tokens())) && phase.has_fixed_token_time();
    if (!is_outlasted) return grant_token(phase, pacing);
    ++counters.idle;
  }

  /// An all-reduce's all-gather half cannot start until every share of the reduce-scatter half has
  /// arrived. From then on, each ready token performs up to a window of the steps that were held
  /// back.
  [[gnu::flatten]] void on_ready(const Phase& phase) const override {
    const Counters counters(phase);
    if (counters.steps() == 0 && counters.preparing == 1 && phase.has_fixed_token_time()) {
      counters.preparing = 0;
      while (counters.idle > 0) perform_step(phase);
      return;
    }
    const std::uint64_t half = phase.members() - 1;
    if (phase.kind() != CollectiveKind::all_reduce || counters.steps() < half) {
      SteppedAlgorithm::on_ready(phase);
      return;
    }
    --counters.preparing;
    const Pacing pacing = DirectSchedule::pacing(phase);
    if (counters.tokens() - pacing.window < half) return;
    for (std::uint64_t i = 0; i < pacing.window && counters.steps() < pacing.steps; ++i) {
      if (counters.idle == counters.preparing) break;
      perform_step(phase);
    }
    if (counters.steps() == pacing.steps) finish_if_done(phase);
  }

  [[nodiscard]] std::optional<PhaseOutline> outline(const Phase& phase) const override {
    std::optional<PhaseOutline> outline = SteppedAlgorithm::outline(phase);
    // One event stands for the first window of tokens, and one for the last.
    if (outline && phase.has_fixed_token_time()) outline->tokens -= 2 * (outline->at_once - 1);
    return outline;
  }

  void for_each_peer(const Phase& phase, const VisitPeer& visit) const override {
    const Bytes share = share_of(phase);
    for (std::uint32_t distance = 1; distance < phase.members(); ++distance)
      visit(phase.ahead(distance), share);
  }
};

}  // namespace

const Algorithm& direct_algorithm() {
  static const Direct direct;
  return direct;
}

}  // namespace orrery
