#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/node_hash_map.h>

#include <cstdint>
#include <optional>
#include <set>
#include <tuple>
#include <utility>

#include "engine/state_archive.h"
#include "system/automatic/course.h"
#include "system/automatic/roster.h"
#include "system/automatic/stage_cost.h"
#include "system/automatic/wire_bound.h"
#include "system/automatic/wiring.h"
#include "system/system_config.h"
#include "system/system_context.h"

namespace orrery {

/// Chooses the recipes of the algorithm `auto`, and knows the bound of the wires for any collective. A choice
/// does not depend on who asks first, so one planner serves all NPUs of a rank.
class AutoPlanner {
 public:
  /// `config` must outlive this.
  AutoPlanner(const SystemConfig& config, Wiring wiring);

  [[nodiscard]] const Wiring& wiring() const { return wiring_; }
  /// How the caller runs the collective, or nothing if its algorithm is not `auto`.
  std::optional<Course> course_of(const CollectiveRequest& request);
  /// Whether a recipe that it has chosen so far is in-network.
  [[nodiscard]] bool has_chosen_switches() const { return has_chosen_switches_; }

  /// See WireBounds.
  Duration bound_of(const CollectiveRequest& request);

  /// A checkpoint holds the recipes chosen so far. Members that begin a collective after it then agree with
  /// those that began before, even under a release that would choose otherwise.
  void transfer(StateArchive& archive);

 private:
  /// What a choice depends on, besides the formation.
  struct Question {
    CollectiveKind kind = CollectiveKind::all_reduce;
    /// Rounded to a few digits.
    double bytes = 0;
    std::uint32_t root = 0;
    /// See DraftOrder.
    std::uint32_t beside_root = 0;
    /// The place of its protocol in the system's list, from 1; or 0.
    std::uint32_t protocol = 0;
    bool is_uneven = false;
    /// The profile says how NCCL runs it.
    bool follows_nccl = false;
    bool is_frequent = false;
    bool is_incessant = false;

    bool operator==(const Question&) const = default;
    template <class Hash>
    friend Hash AbslHashValue(Hash hash, const Question& asked) {  // NOLINT(readability-identifier-naming)
      return Hash::combine(std::move(hash), asked.kind, asked.bytes, asked.root);
    }
    void transfer(StateArchive& archive);
  };

  /// The group of those that take part with the caller, and the NPU of their root.
  std::pair<Roster&, NpuId> roster_of(const CollectiveRequest& request);
  void settle(Roster& roster);
  [[nodiscard]] bool may_follow_nccl(const CollectiveRequest& request, const Protocol* protocol) const;
  const Recipe& recipe_for(const Formation& formation, const Question& question, const Protocol* protocol);
  [[nodiscard]] Recipe choose(const Formation& formation, const Question& question,
                              const Protocol* protocol) const;
  void add_costs(Recipe& recipe, const Protocol& protocol) const;
  void complete_costs(Recipe& recipe) const;

  const SystemConfig& config_;
  Wiring wiring_;
  NpuDelays delays_;
  WireBounds::Reducers reducers_ = WireBounds::Reducers::none;
  bool has_chosen_switches_ = false;
  std::set<Formation> formations_;
  /// By the fields of `Members`, the dimensions left out, and the first member that takes part.
  absl::node_hash_map<
      std::tuple<const NpuId*, std::uint32_t, std::uint32_t, std::uint32_t, std::uint32_t, std::uint32_t>,
      Roster>
      rosters_;
  absl::node_hash_map<std::pair<const Formation*, Question>, Recipe> recipes_;
  absl::flat_hash_map<std::pair<const Formation*, CollectiveKind>, WireBounds> bounds_;
};

/// As `AutoPlanner::course_of`, and quick for a run without `auto`.
inline std::optional<Course> course_of(const SystemContext& context, const CollectiveRequest& request) {
  return context.has_automatic_algorithms ? context.automatic->course_of(request) : std::nullopt;
}

}  // namespace orrery
