#include <algorithm>
#include <cmath>
#include <vector>

#include "system/automatic/forms.h"

namespace orrery {
namespace {

/// Drafts the forms on one number of channels. Domains with too few members for them are guests.
class ChannelDrafter {
  using Span = Formation::Span;
  using Kind = CollectiveKind;
  using Team = Recipe::Team;

 public:
  /// The owners in a domain are `spacing` members apart, and a host has at least `members`.
  ChannelDrafter(const DraftOrder& order, std::uint32_t members, std::uint32_t spacing)
      : order_(order), members_(members), spacing_(spacing), channels_((members + spacing - 1) / spacing) {
    for (const auto& [size, domains] : formation_.joined[formation_.domain_exit])
      (size >= members ? hosts_ : guests_) += domains;
  }

  void offer_all() const {
    const Kind kind = order_.kind;
    if (keeps_data_whole(kind)) return offer_rooted();
    if (formation_.domain_exit == 0 || kind > Kind::all_gather || guests_ > most_guests) return;
    if (guests_ == 0) offer("", 1, [&](Draft& draft, bool /*second*/) { add_ring(draft); });
    if (kind != Kind::all_reduce) return;
    // A guest's message would overload a link that a burst or a long message fills.
    offer_all_reduce(guests_ > 0 ? Pattern::ring
                                 : pricer_.best_for(kind, among(hosts_), order_.bytes / channels_));
    if (hosts_ > 2) offer_all_reduce(Pattern::binary_tree);
  }

 private:
  /// Each guest adds two stages. A job that is placed in one stretch has at most two.
  static constexpr std::uint32_t most_guests = 4;

  /// A team of owners. One for each channel leaves a block at once.
  [[nodiscard]] Span among(std::uint32_t owners) const {
    return {std::max(owners, 2U), channels_, outermost_, true};
  }

  /// Each channel has `trees` tracks, and `add_stages` is told when it is on the second.
  template <class AddStages>
  void offer(const char* form, std::uint32_t trees, AddStages add_stages) const {
    Draft draft(formation_.domain_exit > 0 ? form : "", {}, members_);
    for (std::uint32_t track = 0; track < trees * channels_; ++track) {
      draft.add_track(track % channels_ * spacing_);
      add_stages(draft, track >= channels_);
    }
    draft.divide(std::vector<double>(std::size_t{trees} * channels_, 1));
    order_.offer(std::move(draft));
  }

  // A member's adapter carries one channel, and its scale-up links all the others.
  void add_ring(Draft& draft) const {
    const Span all{formation_.count, 1, outermost_};
    StageCost cost = pricer_.of(Pattern::ring, order_.kind, all);
    const StageCost side_by_side = pricer_.of(Pattern::ring, order_.kind, among(formation_.count));
    const StageCost within = pricer_.of(Pattern::ring, order_.kind, {all.size, 1, inside_.tier});
    const double leaving = static_cast<double>(hosts_) / all.size;
    for (std::size_t i = 0; i < cost.loads.size(); ++i)
      cost.loads[i] = side_by_side.loads[i] / channels_ + within.loads[i];
    cost.transit.beta_ns_per_byte =
        leaving * cost.transit.beta_ns_per_byte + (1 - leaving) * within.transit.beta_ns_per_byte;
    cost.turn = cost.transit;
    cost.congestion_ns_per_byte = side_by_side.congestion_ns_per_byte / channels_;
    cost.congesting_bytes = side_by_side.congesting_bytes;
    draft.add(Pattern::ring, order_.kind, all, 1, std::move(cost)).team = Team::ring;
  }

  /// With `is_loaded` off, it uses other members' links than a stage that is counted already.
  void add_inside(Draft& draft, Kind kind, Team team, bool is_loaded = true) const {
    if (inside_.size == 1) return;
    const Pattern pattern = std::isinf(order_.bytes) || channels_ > 1
                                ? Pattern::chain
                                : pricer_.best_for(kind, inside_, order_.bytes);
    StageCost cost = pricer_.of(pattern, kind, inside_);
    if (!is_loaded) cost.scale_loads(0);
    Recipe::Stage& stage = draft.add(pattern, kind, inside_, 1, std::move(cost));
    stage.team = team;
    // Both chains then run upwards, so that a member hears from only one other.
    stage.plan.alternate = pattern == Pattern::chain && kind == Kind::reduce;
    // Each member heads another channel's chain, and would send all its own chunks before it passed any on.
    if (stage.plan.alternate && team != Team::root_domain) stage.pace = channels_;
  }

  /// How a stage loads the owners. One that leaves out the root's uses other adapters than the rest.
  enum class Load : std::uint8_t { plain, with_incast, without_root };

  Recipe::Stage& add_across(Draft& draft, Pattern pattern, Kind kind, std::uint32_t owners, double share = 1,
                            Load load = Load::plain) const {
    StageCost cost = pricer_.of(pattern, kind, among(owners));
    if (load == Load::with_incast) pricer_.add_incast(cost, among(owners));
    if (load == Load::without_root)
      cost.move_to_downwards(pricer_.wiring().tiers()[outermost_].first_of_port);
    cost.scale_loads(1.0 / channels_);
    cost.messages /= inside_.size;
    Recipe::Stage& stage = draft.add(pattern, kind, among(owners), share, std::move(cost));
    stage.team = Team::owners;
    return stage;
  }

  // A guest deals its sum out to the hosts, and fetches the result from them. Its few adapters so carry the
  // buffer once each way, where an owner's in a ring carry it twice.
  void add_visits(Draft& draft, Pattern pattern, Kind kind) const {
    const Span team = among(hosts_ + 1);
    const double owned = std::ceil(1.0 * channels_ / formation_.fewest_in_block(formation_.domain_exit));
    for (std::uint32_t guest = 0; guest < guests_; ++guest) {
      StageCost cost = pricer_.of(pattern, kind, team);
      const double ns_per_byte = cost.load(formation_.domain_exit, StageCost::upwards);
      cost.scale_loads(kind == Kind::gather ? 1.0 / hosts_ / channels_ : 0);
      // The entries that a host's adapter leaves free stand for the guest's, in each direction.
      cost.load(formation_.domain_exit,
                kind == Kind::gather ? StageCost::downwards : StageCost::out_of_block) +=
          ns_per_byte * owned / channels_ / guests_;
      cost.messages /= inside_.size;
      Recipe::Stage& stage = draft.add(pattern, kind, team, 1 + 1.0 / hosts_, std::move(cost));
      stage.team = Team::guest_and_hosts;
      stage.guest = guest;
    }
  }

  void offer_all_reduce(Pattern across) const {
    const bool is_tree = across == Pattern::binary_tree;
    offer("by owners", is_tree ? 2 : 1, [&](Draft& draft, bool is_second) {
      add_inside(draft, Kind::reduce, Team::domain);
      add_visits(draft, Pattern::star, Kind::scatter);
      if (is_tree) {
        add_across(draft, across, Kind::reduce, hosts_).plan.root = is_second ? 1 : 0;
        add_across(draft, across, Kind::broadcast, hosts_).plan.root = is_second ? 1 : 0;
      } else if (hosts_ > 1) {
        add_across(draft, across, Kind::all_reduce, hosts_, 1, guests_ > 0 ? Load::with_incast : Load::plain);
      }
      add_visits(draft, Pattern::pull, Kind::gather);
      add_inside(draft, Kind::broadcast, Team::domain);
    });
  }

  // The root's owner deals the chunk out to the other owners, which complete it among themselves (after van
  // de Geijn). Each link then carries the data once, as in a chain, but the pipeline is short. Reducing is
  // the same backwards.
  void add_dealing(Draft& draft) const {
    const bool spreads = order_.kind == Kind::broadcast;
    const Kind completing = spreads ? Kind::all_gather : Kind::reduce_scatter;
    Pattern pattern = pricer_.best_for(completing, among(hosts_ - 1), order_.bytes / channels_);
    // Long bursts would hold up the sums on their way to the root.
    constexpr double longest_burst_bytes = 1 << 18;
    if (!spreads && pattern == Pattern::direct && order_.bytes / channels_ > longest_burst_bytes)
      pattern = Pattern::ring;
    const double with_own_share = hosts_ / (hosts_ - 1.0);
    if (spreads) add_across(draft, Pattern::star, Kind::scatter, hosts_, with_own_share, Load::with_incast);
    add_across(draft, pattern, completing, hosts_ - 1, 1, Load::without_root).team = Team::other_owners;
    if (!spreads) add_across(draft, Pattern::pull, Kind::gather, hosts_, with_own_share, Load::with_incast);
  }

  /// `cross` adds the stages between the domains.
  template <class Cross>
  void offer_rooted(std::uint32_t trees, Cross cross) const {
    const bool spreads = order_.kind == Kind::broadcast;
    offer("by owners", trees, [&](Draft& draft, bool is_second) {
      add_inside(draft, order_.kind, spreads ? Team::root_domain : Team::other_domains);
      cross(draft, is_second);
      add_inside(draft, order_.kind, spreads ? Team::other_domains : Team::root_domain, false);
    });
  }

  void offer_rooted() const {
    const Kind kind = order_.kind;
    const Pattern best = pricer_.best_for(kind, among(hosts_), order_.bytes / channels_);
    offer_rooted(1, [&](Draft& draft, bool /*second*/) { add_across(draft, best, kind, hosts_); });
    if (hosts_ < 3 || pricer_.wiring().tiers()[outermost_].is_grid()) return;
    offer_rooted(1, [&](Draft& draft, bool /*second*/) { add_dealing(draft); });
    offer_rooted(2, [&](Draft& draft, bool is_second) {
      // Two children at their full rate would overload their parent.
      add_across(draft, is_second ? Pattern::second_tree : Pattern::binary_tree, kind, hosts_).pace =
          kind == Kind::reduce ? 2 : 1;
    });
  }

  const DraftOrder& order_;
  const StagePricer& pricer_ = order_.pricer;
  const Formation& formation_ = pricer_.formation();
  std::uint32_t members_;
  std::uint32_t spacing_;
  std::uint32_t channels_;
  std::uint32_t hosts_ = 0;
  std::uint32_t guests_ = 0;
  Span inside_ = formation_.inside_domain();
  std::uint32_t outermost_ = formation_.outermost();
};

}  // namespace

void draft_on_channels(const DraftOrder& order) {
  const Formation& formation = order.pricer.formation();
  const std::uint32_t fewest = formation.fewest_in_block(formation.domain_exit);
  const std::uint32_t most = formation.most_in_block(formation.domain_exit);
  ChannelDrafter(order, 1, 1).offer_all();
  for (const std::uint32_t spacing : order.pricer.spacings_among(fewest)) {
    if (spacing < fewest) ChannelDrafter(order, fewest, spacing).offer_all();
  }
  if (most > fewest && order.kind == CollectiveKind::all_reduce) ChannelDrafter(order, most, 1).offer_all();
}

}  // namespace orrery
