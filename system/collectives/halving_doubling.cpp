#include <algorithm>
#include <bit>

#include "system/collectives/builtin_algorithms.h"
#include "system/collectives/serial_algorithm.h"

namespace orrery {
namespace {

/// Reduce-scatter by recursive halving and all-gather by recursive doubling; an all-reduce is one
/// and then the other (Rabenseifner's algorithm; see Thakur, Rabenseifner and Gropp, 2005).
/// Partners and sizes follow ASTRA-sim, and need a member count that is a power of two.
///
/// Other counts, and all-to-all, use the algorithms of Bruck et al. (1997): ceil(log2 n) rounds, in
/// each of which a member sends to one that is a power of two away round a ring.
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
    // The final token performs no step but still asks for a size, so clamp the round.
    const std::uint32_t real_round = std::min(round, count - 1);
    if (phase.kind() == CollectiveKind::all_to_all) return all_to_all_step(phase, real_round);
    if (!std::has_single_bit(phase.members())) return bruck_step(phase, real_round, gathering);

    const std::uint32_t peer = phase.index() ^ (gathering ? phase.members() >> (round + 1) : 1U << round);
    if (!gathering) return {peer, peer, phase.data() >> (round + 1)};
    // Between the reduce-scatter and the all-gather, ASTRA-sim halves the size once more and
    // doubles it again, which clears its lowest bit.
    return {peer, peer, (is_way_back ? (phase.data() >> count) & ~Bytes{1} : phase.data()) << round};
  }

  /// In an all-gather, a member holds its own share and those of the `distance - 1` members after
  /// it, and sends as many as its peer lacks. A reduce-scatter runs the same rounds in reverse.
  static Step bruck_step(const Phase& phase, std::uint32_t round, bool gathering) {
    const std::uint32_t distance = 1U << (gathering ? round : rounds(phase) - 1 - round);
    const Bytes bytes = share_of(phase) * std::min(distance, phase.members() - distance);
    if (gathering) return {phase.behind(distance), phase.ahead(distance), bytes};
    return {phase.ahead(distance), phase.behind(distance), bytes};
  }

  /// A share is forwarded in round r if bit r is set in the distance from its source to its
  /// destination.
  static Step all_to_all_step(const Phase& phase, std::uint32_t round) {
    const std::uint32_t distance = 1U << round;
    const std::uint32_t rest = phase.members() % (2 * distance);
    const std::uint32_t shares = (phase.members() - rest) / 2 + (rest > distance ? rest - distance : 0);
    return {phase.ahead(distance), phase.behind(distance), share_of(phase) * shares};
  }
};

/// A member has up to two peers in each step.
class HalvingDoubling final : public SerialAlgorithm<HalvingDoublingSchedule> {
 public:
  void for_each_peer(const Phase& phase, const VisitPeer& visit) const override {
    for (std::uint64_t k = 0; k < HalvingDoublingSchedule::pacing(phase).steps; ++k) {
      const Step step = HalvingDoublingSchedule::step(phase, k);
      visit(step.to, step.bytes);
      if (step.from != step.to) visit(step.from, step.bytes);
    }
  }
};

}  // namespace

const Algorithm& halving_doubling_algorithm() {
  static const HalvingDoubling halving_doubling;
  return halving_doubling;
}

}  // namespace orrery
