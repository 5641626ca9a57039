#include "system/collectives/builtin_algorithms.h"
#include "system/collectives/stepped_algorithm.h"

namespace orrery {
namespace {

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

}  // namespace

const Algorithm& ring_algorithm() {
  static const SteppedAlgorithm<RingSchedule> ring;
  return ring;
}

}  // namespace orrery
