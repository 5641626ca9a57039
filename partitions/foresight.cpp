#include "partitions/foresight.h"

#include <algorithm>

#include "support/disjoint_sets.h"

namespace orrery {

std::optional<Reach> reach_of(std::span<const std::unique_ptr<Job>> jobs, const ReachSurvey& survey) {
  Reach all;
  for (const std::unique_ptr<Job>& job : jobs) {
    const std::optional<Reach> reach = job->survey_reach(survey);
    if (!reach) return std::nullopt;
    all.merge(*reach);
  }
  return all;
}

bool keeps_servers_private(const Topology& topology, const Ownership& ownership) {
  if (!topology.traits().has_private_servers) return false;
  const std::uint32_t size = topology.server_size();
  return std::ranges::all_of(ownership.locals_below(topology.npu_count()), [&](NpuId npu) {
    return ownership.is_local(topology.npu_count() + npu / size);
  });
}

std::vector<std::int32_t> circles_of(std::span<const JobDescription> jobs,
                                     std::span<const std::int32_t> rank_of, int ranks) {
  DisjointSets circles(ranks);
  for (const JobDescription& job : jobs) {
    const Members members = job.members();
    for (std::uint32_t npu = 1; npu < members.count; ++npu)
      circles.join(rank_of[members[0]], rank_of[members[npu]]);
  }
  std::vector<std::int32_t> circle_of(ranks);
  for (int rank = 0; rank < ranks; ++rank) circle_of[rank] = static_cast<std::int32_t>(circles.find(rank));
  return circle_of;
}

}  // namespace orrery
