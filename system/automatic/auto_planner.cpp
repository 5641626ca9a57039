#include "system/automatic/auto_planner.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "system/automatic/forms.h"
#include "system/automatic/nccl/nccl_recipe.h"
#include "system/collectives/algorithm.h"
#include "system/collectives/algorithm_registry.h"

namespace orrery {
namespace {

/// Sizes within a sixteenth of each other share a recipe.
double to_leading_digits(double bytes) {
  constexpr int dropped_bits = 48;
  return std::bit_cast<double>(std::bit_cast<std::uint64_t>(bytes) >> dropped_bits << dropped_bits);
}

double whole_buffer(const CollectiveRequest& request, std::uint32_t members) {
  if (request.kind == CollectiveKind::barrier) return 0;
  return static_cast<double>(gathers(request.kind) ? gathered_size(request.kind, request.bytes, members)
                                                   : request.bytes);
}

bool is_in_network(const AlgorithmChoice& choice) { return choice.name == in_network_name; }

bool is_skipped(const CollectiveRequest& request, const Level& level) {
  return (request.skipped_dimensions >> level.dimension & 1) != 0;
}

/// The member that has the place of `member` on the levels that are involved, and the caller's on the others.
std::uint32_t beside_caller(const CollectiveRequest& request, std::uint32_t member) {
  for (const Level& level : request.communicator.layout->levels) {
    if (is_skipped(request, level))
      member +=
          (request.member / level.stride % level.size - member / level.stride % level.size) * level.stride;
  }
  return member;
}

std::vector<NpuId> involved_npus(const CollectiveRequest& request) {
  const Members& members = request.communicator.members;
  std::vector<NpuId> ids;
  for (std::uint32_t member = 0; member < members.count; ++member) {
    if (beside_caller(request, member) == member) ids.push_back(members[member]);
  }
  return ids;
}

/// Behind a non-blocking scale-up switch, only a member's own links carry its messages, whoever they are for.
/// So a direct exchange there may send its bytes in the log2(n) rounds of Bruck's all-to-all instead. Each
/// link carries as much, and no member ends before all have begun.
void thin_out_direct_stages(Recipe& recipe, const Wiring& wiring) {
  constexpr std::uint32_t fewest_worth_it = 4;
  bool has_changed = false;
  for (Recipe::Track& track : recipe.tracks) {
    for (Recipe::Stage& stage : track.stages) {
      const Wiring::Tier& tier = wiring.tiers()[stage.tier];
      const std::uint32_t members = stage.plan.members;
      if (!sends_bursts(stage.pattern) || stage.team != Recipe::Team::level || members < fewest_worth_it ||
          !tier.is_scale_up || tier.shape != WiringTier::Shape::switched ||
          tier.exit_bytes_per_ns < tier.stride * wiring.tiers()[0].bytes_per_ns)
        continue;
      double shares_of_bruck = 0;
      for (std::uint32_t distance = 1; distance < members; ++distance)
        shares_of_bruck += std::popcount(distance);
      stage.share *=
          (stage.plan.kind == CollectiveKind::all_reduce ? 2 : 1) * (members - 1) / shares_of_bruck;
      stage.plan.kind = CollectiveKind::all_to_all;
      stage.pattern = Pattern::halving_doubling;
      stage.plan.is_paced = false;
      has_changed = true;
    }
  }
  if (!has_changed) return;
  recipe.complete_plans();
  recipe.name += "; in rounds";
}

}  // namespace

AutoPlanner::AutoPlanner(const SystemConfig& config, Wiring wiring)
    : config_(config), wiring_(std::move(wiring)) {
  constexpr double passes_over_memory = 3;
  if (!config.across_servers.empty() && config.across_servers[0].in_switch_efficiency > 0)
    reducers_ = WireBounds::Reducers::scale_up;
  for (std::size_t kind = 0; kind < collective_names.size(); ++kind) {
    if (std::ranges::any_of(config.algorithms[kind], is_in_network)) reducers_ = WireBounds::Reducers::all;
    for (const Protocol& protocol : config.protocols[kind]) {
      if (!std::ranges::any_of(protocol.algorithms, is_in_network)) continue;
      const bool stays_inside = protocol.scope == Protocol::Scope::within_server && wiring_.has_fabric();
      reducers_ =
          std::max(reducers_, stays_inside ? WireBounds::Reducers::scale_up : WireBounds::Reducers::all);
    }
  }
  delays_.endpoint_ns = config.endpoint_delay_ns * config.injection_scale;
  if (config.local_memory_gb_per_s > 0 && !config.offloads_to_nic)
    delays_.reduction_ns_per_byte = passes_over_memory / config.local_memory_gb_per_s;
}

std::pair<Roster&, NpuId> AutoPlanner::roster_of(const CollectiveRequest& request) {
  const Members& members = request.communicator.members;
  const std::uint32_t skipped = request.skipped_dimensions;
  const std::tuple key{members.listed, members.first, members.stride,
                       members.count,  skipped,       skipped != 0 ? beside_caller(request, 0) : 0};
  auto found = rosters_.find(key);
  if (found == rosters_.end()) {
    found = rosters_.emplace(key, skipped != 0 ? Roster(involved_npus(request)) : Roster(members)).first;
    settle(found->second);
  }
  const std::uint32_t root = has_root(request.kind) ? request.root : 0;
  return {found->second, members[skipped != 0 ? beside_caller(request, root) : root]};
}

void AutoPlanner::settle(Roster& roster) {
  const Formation& formation = *formations_.insert(Formation::of(roster.members(), wiring_)).first;
  roster.settle(formation, formation.count > 1 ? wiring_.tiers()[formation.domain_exit].stride : 1);
}

std::optional<Course> AutoPlanner::course_of(const CollectiveRequest& request) {
  if (request.custom != nullptr) return std::nullopt;
  const std::vector<Protocol>& protocols = config_.protocols[static_cast<std::size_t>(request.kind)];
  const Protocol* protocol = choose_protocol(protocols, request);
  const bool is_by_protocol = protocol != nullptr && !protocol->algorithms.empty();
  const bool is_auto =
      is_automatic(is_by_protocol ? protocol->algorithms : config_.algorithms_for(request.kind));
  if (!is_auto && !may_follow_nccl(request, protocol)) return std::nullopt;

  const auto [roster, root] = roster_of(request);
  const std::uint32_t count = roster.members().count;
  if (count == 1 || (request.bytes == 0 && gathers(request.kind) && !request.is_uneven)) return Course();
  // With dimensions left out, those that take part may be in one server after all.
  const bool is_as_nccl =
      may_follow_nccl(request, protocol) && !wiring_.tiers()[roster.formation().outermost()].is_scale_up;
  if (!is_auto && !is_as_nccl) return std::nullopt;
  Course course{nullptr, &roster, roster.position_of(request.communicator.members[request.member]),
                has_root(request.kind) ? roster.position_of(root) : 0, whole_buffer(request, count)};
  // Members with different sizes must still choose alike.
  constexpr double typical_share = 1 << 20;
  const Question question{
      request.kind,
      to_leading_digits(request.is_uneven ? typical_share * count : course.bytes),
      course.root,
      has_root_of_shares(request.kind) ? roster.members_in_domain(course.root) : 0,
      protocol != nullptr ? static_cast<std::uint32_t>(protocol - protocols.data()) + 1 : 0,
      request.is_uneven,
      is_as_nccl,
      request.is_frequent,
      request.is_incessant};
  course.recipe = &recipe_for(roster.formation(), question, protocol);
  return course;
}

bool AutoPlanner::may_follow_nccl(const CollectiveRequest& request, const Protocol* protocol) const {
  return !config_.across_servers.empty() && protocol == nullptr && is_modelled_as_nccl(request.kind) &&
         !request.communicator.layout->is_within_server &&
         (!config_.across_servers[0].needs_auto || is_automatic(config_.algorithms_for(request.kind)));
}

const Recipe& AutoPlanner::recipe_for(const Formation& formation, const Question& question,
                                      const Protocol* protocol) {
  if (const auto found = recipes_.find({&formation, question}); found != recipes_.end()) return found->second;
  Recipe recipe = question.follows_nccl ? nccl_recipe(question.kind, question.bytes, formation, wiring_,
                                                      config_.across_servers[0])
                                        : choose(formation, question, protocol);
  if (protocol != nullptr) add_costs(recipe, *protocol);
  complete_costs(recipe);
  has_chosen_switches_ = has_chosen_switches_ || recipe.is_in_network();
  return recipes_[{&formation, question}] = std::move(recipe);
}

Recipe AutoPlanner::choose(const Formation& formation, const Question& question,
                           const Protocol* protocol) const {
  const double bytes = question.bytes / config_.compression.ratio;
  // Switches combine equal parts only.
  const StagePricer pricer(wiring_, formation, delays_, !question.is_uneven, question.is_frequent);
  const std::uint32_t chunks =
      std::max(protocol != nullptr ? protocol->splits : 0, question.is_incessant ? 1U : 0U);
  std::optional<Draft> best;
  double least = INFINITY;
  const auto consider = [&](Draft draft) {
    const double time = draft.pipeline(bytes, chunks);
    if (best && time >= least) return;
    least = time;
    best = std::move(draft);
  };
  const CollectiveKind kind =
      question.kind == CollectiveKind::barrier ? CollectiveKind::all_reduce : question.kind;
  // The patterns that suit one chunk, a short pipeline, and an endless one.
  for (const double chunk : {bytes, bytes / 16, double{INFINITY}}) {
    const DraftOrder order{pricer, kind, question.root, question.beside_root, chunk, consider};
    draft_on_levels(order);
    (has_root_of_shares(kind) ? draft_shares_by_owners : draft_on_channels)(order);
  }
  Draft chosen = std::move(best.value());
  // Chunks that only keep queues short would be simulated for nothing.
  if (!wiring_.has_queues()) {
    chosen.ignore_congestion();
    chosen.pipeline(bytes, chunks);
  }
  Recipe recipe = std::move(chosen).finish();
  if (question.is_incessant) thin_out_direct_stages(recipe, wiring_);
  return recipe;
}

void AutoPlanner::add_costs(Recipe& recipe, const Protocol& protocol) const {
  recipe.fixed_cost = protocol.fixed_cost;
  for (Recipe::Track& track : recipe.tracks) {
    for (Recipe::Stage& stage : track.stages) {
      const Wiring::Tier& tier = wiring_.tiers()[stage.tier];
      const std::uint32_t inside = tier.is_scale_up ? tier.dimension : 0;
      stage.plan.wire_factor = 1 / for_dimension(protocol.efficiencies, tier.dimension);
      stage.plan.step_cost = for_dimension(protocol.step_costs, tier.dimension);
      stage.scale_up_wire_factor = 1 / for_dimension(protocol.efficiencies, inside);
      stage.scale_up_step_cost = for_dimension(protocol.step_costs, inside);
    }
  }
}

void AutoPlanner::complete_costs(Recipe& recipe) const {
  for (Recipe::Track& track : recipe.tracks) {
    for (Recipe::Stage& stage : track.stages) {
      stage.plan.wire_factor /= config_.compression.ratio;
      stage.scale_up_wire_factor /= config_.compression.ratio;
      stage.plan.wire_ns_per_byte = stage.plan.wire_factor / wiring_.tiers()[stage.tier].bytes_per_ns;
      stage.plan.has_costs = config_.compression.takes_time();
      stage.plan.is_paced = stage.plan.is_paced || stage.plan.has_costs ||
                            stage.plan.step_cost > Duration() || config_.bus.is_modelled;
      stage.plan.paces_itself = !stage.plan.is_paced && stage.pattern != Pattern::in_network;
    }
  }
}

Duration AutoPlanner::bound_of(const CollectiveRequest& request) {
  const auto [roster, root] = roster_of(request);
  const Formation& formation = roster.formation();
  if (formation.count == 1) return {};
  const auto [bounds, is_new] = bounds_.try_emplace({&formation, request.kind});
  if (is_new) bounds->second = WireBounds::of(request.kind, formation, wiring_, reducers_);
  const double bytes = static_cast<double>(request.bytes) * (gathers(request.kind) ? formation.count : 1);
  const double on_wire = request.kind == CollectiveKind::barrier ? 0 : bytes / config_.compression.ratio;
  const double ns_per_byte = has_root_of_shares(request.kind)
                                 ? WireBounds::round_root(roster, roster.position_of(root), wiring_)
                                 : bounds->second.ns_per_byte;
  constexpr double longest_ns = 1e15;
  return Duration::floor_ns(std::clamp(on_wire * ns_per_byte, bounds->second.latency_ns, longest_ns));
}

void AutoPlanner::Question::transfer(StateArchive& archive) {
  archive.field("kind", kind)
      .field("bytes", bytes)
      .field("root", root)
      .field("beside_root", beside_root)
      .field("protocol", protocol)
      .field("is_uneven", is_uneven)
      .field("follows_nccl", follows_nccl);
  archive.group_if(is_frequent, "frequent", [&] { is_frequent = true; });
  archive.group_if(is_incessant, "incessant", [&] { is_incessant = true; });
}

void AutoPlanner::transfer(StateArchive& archive) {
  auto next = recipes_.begin();
  archive.list("recipes", recipes_.size(), [&](std::size_t /*i*/) {
    const bool saves = !archive.is_restoring();
    const Formation formation = archive.pass("formation", saves ? *next->first.first : Formation());
    const Question question = archive.pass("question", saves ? next->first.second : Question());
    Recipe recipe = archive.pass("recipe", saves ? (next++)->second : Recipe());
    if (!saves) recipes_[{&*formations_.insert(formation).first, question}] = std::move(recipe);
  });
}

}  // namespace orrery
