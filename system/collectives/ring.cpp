#include "system/collectives/builtin_algorithms.h"
#include "system/collectives/serial_algorithm.h"

namespace orrery {
namespace {

/// The ring algorithm, with ASTRA-sim's step counts. In each step a member sends one share to the
/// next member and receives one from the previous. A reduce-scatter or all-gather takes n - 1
/// steps, and an all-reduce both (the bandwidth-optimal ring of Patarasuk and Yuan, 2009). An
/// all-to-all relays every share hop by hop, in n (n - 1) / 2 steps.
struct RingSchedule {
  static Pacing pacing(const Phase& phase) {
    const std::uint64_t n = phase.members();
    if (phase.kind() == CollectiveKind::all_reduce) return {2 * (n - 1), 1, n};
    return {phase.kind() == CollectiveKind::all_to_all ? n * (n - 1) / 2 : n - 1, 1, n};
  }

  static Step step(const Phase& phase, std::uint64_t /*k*/) {
    return {phase.ahead(1), phase.behind(1), share_of(phase)};
  }
};

/// A member has only its two neighbours for peers.
class Ring final : public SerialAlgorithm<RingSchedule> {
 public:
  static std::uint64_t steps_sent(const Phase& phase) { return Counters(phase).steps(); }

  void for_each_peer(const Phase& phase, const VisitPeer& visit) const override {
    visit(phase.ahead(1), share_of(phase));
    visit(phase.behind(1), share_of(phase));
  }
};

}  // namespace

RingSteps steps_of_ring(const Phase& phase) {
  return {RingSchedule::pacing(phase).steps, Ring::steps_sent(phase), share_of(phase)};
}

const Algorithm& ring_algorithm() {
  static const Ring ring;
  return ring;
}

}  // namespace orrery
