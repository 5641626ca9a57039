#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "engine/state_archive.h"
#include "system/automatic/formation.h"
#include "system/streams/stream.h"

namespace orrery {

/// The algorithms that a stage may run. Checkpoints hold these numbers.
enum class Pattern : std::uint8_t {
  ring,
  halving_doubling,
  direct,
  recursive_doubling,
  in_network,
  /// An all-reduce in a scale-up switch (NVLS), or half of one. It is simulated as a direct exchange that
  /// puts as much on each link, and so takes the same time at a tenth of the events.
  in_switch,
  neighbours,
  chain,
  star,
  binomial_tree,
  binary_tree,
  pull,
  relay,
  /// The twin of a `binary_tree` with the same root.
  second_tree
};

std::string_view name_of(Pattern pattern);
/// Whether a member's messages all leave at once, where the backend shares links.
constexpr bool sends_bursts(Pattern pattern) {
  return pattern == Pattern::direct || pattern == Pattern::in_switch;
}

/// A broadcast or a reduce, in which each message stands for all the data.
constexpr bool keeps_data_whole(CollectiveKind kind) {
  return kind == CollectiveKind::broadcast || kind == CollectiveKind::reduce;
}

/// A gather or a scatter, in which each member has a share of its own.
constexpr bool has_root_of_shares(CollectiveKind kind) {
  return kind == CollectiveKind::gather || kind == CollectiveKind::scatter;
}

/// How `auto` runs a collective on groups of one Formation. The data is divided among *tracks*, which use
/// different links at the same time, as NCCL's channels do. Each track's part is cut into chunks, which pass
/// through its stages as through a pipeline.
struct Recipe {
  /// Who runs a stage together. A domain's *owner* for a channel is its member of that number, counted round.
  /// A domain with fewer members than there are channels is a *guest*, and the others are *hosts*.
  /// Checkpoints hold these numbers.
  enum class Team : std::uint8_t {
    /// Those that differ only on the stage's level.
    level,
    /// The two at the ends of the link that closes a chain along that level, except on the root's own line.
    closing_link,
    /// All, in the order of the channel's ring, which enters and leaves each domain by other members than the
    /// other channels' do.
    ring,
    /// Each domain, from its owner on.
    domain,
    /// The root's domain, from the root on; and the others, from their owners on.
    root_domain,
    other_domains,
    /// The hosts' owners, from that of the root's domain on; and the same without that one.
    owners,
    other_owners,
    /// A guest's owner, and then those of all hosts.
    guest_and_hosts,
    /// The root, and its domain's owner.
    root_and_owner,
    /// That owner, and then those of the other domains that have the stage's `domain_size`.
    owners_of_size
  };

  struct Stage {
    Pattern pattern = Pattern::ring;
    Team team = Team::level;
    /// The buffer that a team works on, over all the track's chunks, as a share of the collective's. For an
    /// all-gather or a gather, both count as their results.
    double share = 1;
    /// A bit for each of `levels`. Only members take part that have the root's place on the former, and lack
    /// it on the latter.
    std::uint32_t at_root = 0;
    std::uint32_t off_root = 0;
    /// Which of the guests, for that team.
    std::uint32_t guest = 0;
    /// Unless 0, only domains with so many members take part.
    std::uint32_t domain_size = 0;
    /// A member begins its next chunk only after this many times as long as its message took to leave, so
    /// that a track's new chunks leave the others' old ones their share of the link.
    std::uint32_t pace = 1;
    /// The tier that its messages go as far as.
    std::uint32_t tier = 0;
    PhasePlan plan = {};
    /// In place of the plan's, for a paced message over scale-up links.
    Duration scale_up_step_cost = {};
    double scale_up_wire_factor = 1;
    /// How long any other paced message holds its port before it leaves.
    Duration gap = {};

    void transfer(StateArchive& archive);
  };

  struct Track {
    std::uint32_t channel = 0;
    std::vector<Stage> stages;

    void transfer(StateArchive& archive) { archive.field("channel", channel).field("stages", stages); }
  };

  std::string name = {};
  std::vector<Formation::Span> levels = {};
  std::vector<Track> tracks = {};
  std::uint32_t channels = 1;
  /// Up to `depth` chunks of a track run one stage at once, which hides its latency. A track has `rounds`
  /// times as many.
  std::uint32_t depth = 1;
  std::uint32_t rounds = 1;
  /// Added once, at the end.
  Duration fixed_cost = {};

  /// Chunks are dealt to the tracks in turn, so each follows the one this many before it.
  [[nodiscard]] std::uint32_t window() const { return static_cast<std::uint32_t>(tracks.size()) * depth; }
  [[nodiscard]] std::uint32_t chunks() const { return window() * rounds; }
  [[nodiscard]] double least_wire_factor() const;
  [[nodiscard]] bool is_in_network() const;
  [[nodiscard]] const Track& track_of(std::uint32_t chunk) const {
    return tracks[chunk % static_cast<std::uint32_t>(tracks.size())];
  }
  /// `Phase::data` for one chunk of a buffer of `whole` bytes, in a team of `members`.
  [[nodiscard]] Bytes data_of(const Stage& stage, double whole, std::uint32_t members) const;
  /// Once the tracks, `depth` and `rounds` are set: fills in the rest of the stages' plans.
  void complete_plans();

  void transfer(StateArchive& archive);
};

}  // namespace orrery
