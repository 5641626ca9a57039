#include "system/collectives/builtin_algorithms.h"

namespace orrery {
namespace {

/// In-network reduction and multicast, in the manner of SHARP and NVLS: each member sends its data
/// to the switches once, and receives the result once.
class InNetwork final : public Algorithm {
 public:
  void start(const Phase& phase) const override { phase.prepare({phase.data(), false, true}); }

  void on_received(const Phase& phase) const override { phase.prepare({output(phase.plan(), phase.data())}); }

  void on_ready(const Phase& phase) const override {
    if (phase.state()[0]++ == 0) return phase.combine_in_network();
    phase.finish();
  }

  [[nodiscard]] std::optional<PhaseOutline> outline(const Phase& /*phase*/) const override {
    return PhaseOutline{.tokens = 2, .is_in_network = true};
  }
};

}  // namespace

const Algorithm& in_network_algorithm() {
  static const InNetwork algorithm;
  return algorithm;
}

}  // namespace orrery
