#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "system/automatic/formation.h"
#include "system/automatic/recipe.h"
#include "system/automatic/wiring.h"

namespace orrery {

/// Hockney's model of a time: a latency, and a cost for each byte.
struct AlphaBeta {
  double alpha_ns = 0;
  double beta_ns_per_byte = 0;

  [[nodiscard]] double at(double bytes) const { return alpha_ns + beta_ns_per_byte * bytes; }
};

/// What a stage is expected to cost one chunk, by the bytes of the buffer that its team works on. It serves
/// only to choose among recipes; the result of a run is always simulated.
struct StageCost {
  /// Of a tier: an NPU's links upwards and downwards, and the busiest link out of a block.
  enum Link : std::uint8_t { upwards, downwards, out_of_block, links_of_tier };

  /// Until the last member is through, and until one member may begin the next chunk.
  AlphaBeta transit;
  AlphaBeta turn;
  /// The ns for each byte on what may limit a pipeline; see `load`.
  std::vector<double> loads;
  /// What congestion control adds where flows meet by chance, for each byte of a chunk of `congesting_bytes`
  /// or more. The messages of a smaller one are gone before much of a queue builds up, and cost much less.
  double congestion_ns_per_byte = 0;
  double congesting_bytes = 1;
  /// Those that one member sends, for the cost of simulating them.
  double messages = 0;

  double& load(std::size_t tier, Link link) { return loads[tier * links_of_tier + link]; }
  [[nodiscard]] double congestion_ns(double bytes) const {
    const double part = std::min(1.0, bytes / congesting_bytes);
    return congestion_ns_per_byte * bytes * part * part;
  }
  /// Counts its load on a switched tier's adapters in the entry that such a tier leaves free.
  void move_to_downwards(std::size_t tier) {
    load(tier, downwards) =
        std::max(std::exchange(load(tier, upwards), 0), std::exchange(load(tier, out_of_block), 0));
  }
  void scale_loads(double factor) {
    congestion_ns_per_byte *= factor;
    for (double& load : loads) load *= factor;
  }
};

/// The delays of an NPU itself.
struct NpuDelays {
  double endpoint_ns = 0;
  double reduction_ns_per_byte = 0;
};

/// Prices the stages of collectives on one formation.
class StagePricer {
 public:
  /// The first two must outlive this.
  StagePricer(const Wiring& wiring, const Formation& formation, NpuDelays delays, bool may_use_switches,
              bool is_frequent);

  [[nodiscard]] const Wiring& wiring() const { return wiring_; }
  [[nodiscard]] const Formation& formation() const { return formation_; }

  /// Whether teams on the levels would have to cross spines under ECMP.
  [[nodiscard]] bool crosses_spines() const {
    return is_hashed_ || (is_uneven_ && formation_.blocks(formation_.domain_exit) > 2);
  }

  /// The patterns that can run `kind` on `span`.
  [[nodiscard]] std::vector<Pattern> patterns_for(CollectiveKind kind, const Formation::Span& span) const;
  /// The one of those that is quickest for a lone chunk of `bytes`, or nearly so with fewer messages.
  [[nodiscard]] Pattern best_for(CollectiveKind kind, const Formation::Span& span, double bytes) const;
  [[nodiscard]] StageCost of(Pattern pattern, CollectiveKind kind, const Formation::Span& span,
                             bool backward = false) const;
  /// Adds to the cost of a stage in which an NPU gets messages from two others at once. Each is a member's
  /// share of the team's buffer.
  void add_incast(StageCost& cost, const Formation::Span& span) const;
  /// How far apart the owners among so many members of a domain may usefully be. Fewer channels than members
  /// suit a domain whose adapters, or a site whose long links, could not carry them all.
  [[nodiscard]] std::vector<std::uint32_t> spacings_among(std::uint32_t members) const;
  /// Whether the span is a ring of links, whose two directions are apart.
  [[nodiscard]] bool is_closed_ring(const Formation::Span& span) const;
  /// Whether it is a line of links with members between its ends.
  static bool is_line(const Formation::Span& span);

 private:
  struct Steps;

  [[nodiscard]] bool switches_can_run(CollectiveKind kind, const Formation::Span& span) const;
  /// For the patterns in which not every member loads its links in every one of the `steps`.
  void correct_loads(StageCost& cost, Pattern pattern, CollectiveKind kind, const Formation::Span& span,
                     double steps) const;
  void add(StageCost& cost, const Steps& steps, const Formation::Span& span, bool backward) const;
  void add_on_grid(StageCost& cost, const Steps& steps, const Formation::Span& span, bool backward) const;
  void add_on_switches(StageCost& cost, const Steps& steps, const Formation::Span& span) const;
  [[nodiscard]] double risk_of_overlap(Pattern pattern, const Formation::Span& span) const;
  /// The times of the mean and the busiest link out of a block, for each byte that a member sends.
  [[nodiscard]] std::pair<double, double> ns_out_of_block(std::uint32_t tier, const Steps& steps,
                                                          const Formation::Span& span) const;
  [[nodiscard]] double share_leaving(std::uint32_t tier, const Steps& steps,
                                     const Formation::Span& span) const;
  [[nodiscard]] double busiest_path_flows(std::uint32_t tier, double mean, double spread) const;
  [[nodiscard]] double mean_latency_ns(const Steps& steps, const Formation::Span& span) const;
  [[nodiscard]] std::vector<Steps> steps_of(Pattern pattern, CollectiveKind kind,
                                            const Formation::Span& span) const;

  const Wiring& wiring_;
  const Formation& formation_;
  NpuDelays delays_;
  bool may_use_switches_;
  bool is_frequent_;
  /// Some members will be ahead of others even if all start together: through ECMP's luck, or because their
  /// domains hold different numbers.
  bool is_hashed_ = false;
  bool is_uneven_ = false;
};

/// The share of the buffer that crosses each link each way under `Pattern::in_switch`.
double share_in_switch(CollectiveKind kind, std::uint32_t members);

/// A time, weighed against the messages that it takes to simulate: twice as many must save about 3%, and half
/// beyond some 16,000.
double weighed(double ns, double messages);

}  // namespace orrery
