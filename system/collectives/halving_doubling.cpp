#include <algorithm>
#include <bit>

#include "system/collectives/builtin_algorithms.h"
#include "system/collectives/stepped_algorithm.h"

namespace orrery {
namespace {

/// Recursive halving and doubling between pairs, on a power of two. Other counts, and all-to-all, use Bruck's
/// pattern: the same number of rounds (rounded up), each to a member a power of two away round a ring.
struct HalvingDoublingSchedule {
  static std::uint32_t rounds(const Phase& phase) { return std::bit_width(phase.members() - 1); }

  static Pacing pacing(const Phase& phase) {
    const std::uint64_t count = rounds(phase);
    return {phase.kind() == CollectiveKind::all_reduce ? 2 * count : count, 1, count};
  }

  static Step step(const Phase& phase, std::uint64_t k) {
    const std::uint32_t count = rounds(phase);
    const bool is_way_back = phase.kind() == CollectiveKind::all_reduce && k >= count;
    const auto round = static_cast<std::uint32_t>(is_way_back ? k - count : k);
    const bool gathering = is_way_back || phase.kind() == CollectiveKind::all_gather;
    // The token after the last step asks for the size of a round that does not exist.
    const std::uint32_t real_round = std::min(round, count - 1);
    if (phase.kind() == CollectiveKind::all_to_all) return all_to_all_step(phase, real_round);
    if (!std::has_single_bit(phase.members())) return bruck_step(phase, real_round, gathering);

    const std::uint32_t peer = phase.index() ^ (gathering ? phase.members() >> (round + 1) : 1U << round);
    if (!gathering) return {peer, peer, phase.data() >> (round + 1)};
    // ASTRA-sim halves once more at the turn before it doubles, which drops the lowest bit.
    return {peer, peer, (is_way_back ? (phase.data() >> count) & ~Bytes{1} : phase.data()) << round};
  }

  /// Gathering, a member holds the shares of itself and the `distance - 1` after it, and passes on as many
  /// as its peer lacks. Reducing runs the same in reverse.
  static Step bruck_step(const Phase& phase, std::uint32_t round, bool gathering) {
    const std::uint32_t distance = 1U << (gathering ? round : rounds(phase) - 1 - round);
    const Bytes bytes = share_of(phase) * std::min(distance, phase.members() - distance);
    if (gathering) return {phase.behind(distance), phase.ahead(distance), bytes};
    return {phase.ahead(distance), phase.behind(distance), bytes};
  }

  /// A share moves in the rounds whose bits are set in the distance it has to go.
  static Step all_to_all_step(const Phase& phase, std::uint32_t round) {
    const std::uint32_t distance = 1U << round;
    const std::uint32_t rest = phase.members() % (2 * distance);
    const std::uint32_t shares = (phase.members() - rest) / 2 + (rest > distance ? rest - distance : 0);
    return {phase.ahead(distance), phase.behind(distance), share_of(phase) * shares};
  }
};

}  // namespace

const Algorithm& halving_doubling_algorithm() {
  static const SteppedAlgorithm<HalvingDoublingSchedule> halving_doubling;
  return halving_doubling;
}

}  // namespace orrery
