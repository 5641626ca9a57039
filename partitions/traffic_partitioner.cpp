#include "partitions/traffic_partitioner.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <numeric>

#include "partitions/stretches.h"
#include "support/disjoint_sets.h"

namespace orrery {
namespace {

/// The first NPU of each of a job's grains.
Members grains_of(const JobDescription& job, const JobTraffic& traffic) {
  return job.members().slice(0, job.npus / traffic.grain, traffic.grain);
}

/// Cuts a job into as many equal shares as there are `owners`, which count from `first_owner`.
void add_shares(const JobDescription& job, const std::vector<std::int32_t>& owners, std::int32_t first_owner,
                Patches& patches) {
  const auto size = static_cast<std::uint32_t>(job.npus / owners.size());
  for (std::uint32_t share = 0; share < owners.size(); ++share)
    patches.add(job.members().slice(share * size, size, 1), first_owner + owners[share]);
}

/// A job's grains in *bundles*, each of which stays on one rank. Grains go by their number within the job.
class Bundles {
 public:
  Bundles(const JobDescription& job, const JobTraffic& traffic)
      : grains_(grains_of(job, traffic)),
        sets_(grains_.count),
        weights_(grains_.count, traffic.weights.empty() ? 1 : 0) {
    number_of_.reserve(job.placement.size());
    for (std::uint32_t npu = 0; npu < job.placement.size(); ++npu)
      number_of_[job.placement[npu]] = npu / traffic.grain;
    for (const auto& [npu, weight] : traffic.weights) weights_[number_of(npu)] += weight;
  }

  void join(const JobTraffic::Pairs& pairs) { join(pairs, sets_); }
  [[nodiscard]] std::uint32_t bundle_of(std::uint32_t grain) { return sets_.find(grain); }

  /// Joins the bundles of each pair, unless `parts` ranks could then not share them evenly.
  bool join_if_even(const JobTraffic::Pairs& pairs, int parts) {
    DisjointSets joined = sets_;
    join(pairs, joined);
    if (deal(joined, parts).heaviest > tolerated_imbalance * deal(sets_, parts).heaviest) return false;
    sets_ = std::move(joined);
    return true;
  }

  /// The part of each grain.
  std::vector<std::int32_t> deal(int parts) { return deal(sets_, parts).part_of; }

 private:
  struct Deal {
    std::vector<std::int32_t> part_of;
    double heaviest;
  };

  [[nodiscard]] std::uint32_t number_of(NpuId npu) const {
    return number_of_.empty() ? (npu - grains_.first) / grains_.stride : number_of_.at(npu);
  }

  void join(const JobTraffic::Pairs& pairs, DisjointSets& sets) const {
    for (const auto& [one, other] : pairs) sets.join(number_of(one), number_of(other));
  }

  /// Bundles go in order, since neighbours in a job's numbering talk most.
  Deal deal(DisjointSets& sets, int parts) const {
    std::vector<double> weight_of(grains_.count);
    for (std::uint32_t grain = 0; grain < grains_.count; ++grain)
      weight_of[sets.find(grain)] += weights_[grain];
    const double share = std::accumulate(weight_of.begin(), weight_of.end(), 0.0) / parts;
    std::vector<std::int32_t> part_of(grains_.count);
    std::vector<double> loads(parts);
    double before = 0;
    for (std::uint32_t grain = 0; grain < grains_.count; ++grain) {
      const std::uint32_t first = sets.find(grain);
      part_of[grain] = first < grain
                           ? part_of[first]
                           : std::min(static_cast<int>((before + weight_of[grain] / 2) / share), parts - 1);
      before += weight_of[grain];
      loads[part_of[grain]] += weight_of[grain];
    }
    return {std::move(part_of), std::ranges::max(loads)};
  }

  Members grains_;
  absl::flat_hash_map<NpuId, std::uint32_t> number_of_;
  DisjointSets sets_;
  std::vector<double> weights_;
};

/// Each grain's place along its pipeline; empty unless the job has several pipelines.
std::vector<std::int32_t> stages_of(const JobDescription& job, const JobTraffic& traffic) {
  if (traffic.sends.empty()) return {};
  Bundles pipelines(job, traffic);
  pipelines.join(traffic.sends);
  const std::uint32_t grains = grains_of(job, traffic).count;
  std::vector<std::int32_t> lengths(grains);
  std::vector<std::int32_t> stages(grains);
  for (std::uint32_t grain = 0; grain < grains; ++grain)
    stages[grain] = lengths[pipelines.bundle_of(grain)]++;
  return 2 * std::ranges::max(lengths) > std::ssize(stages) ? std::vector<std::int32_t>() : stages;
}

/// The neighbours among `members` that are in one block of the topology.
JobTraffic::Pairs pairs_in_blocks(const Members& members, std::uint32_t block) {
  JobTraffic::Pairs pairs;
  for (std::uint32_t npu = 1; npu < members.count; ++npu) {
    if (members[npu - 1] / block == members[npu] / block) pairs.emplace_back(members[npu - 1], members[npu]);
  }
  return pairs;
}

std::optional<std::vector<std::int32_t>> cut_job(const Topology& topology, const JobDescription& job,
                                                 const JobTraffic& traffic, int parts) {
  constexpr std::size_t most_shapes = 6;
  if (parts == 1) return std::vector<std::int32_t>{0};
  Bundles bundles(job, traffic);
  if (!traffic.sends.empty() && !bundles.join_if_even(traffic.sends, parts)) return std::nullopt;
  std::vector<const JobTraffic::Groups*> shapes;
  shapes.reserve(traffic.groups.size());
  for (const auto& [shape, groups] : traffic.groups) shapes.push_back(&groups);
  std::ranges::stable_sort(shapes, std::greater(), &JobTraffic::Groups::weight);
  shapes.resize(std::min(shapes.size(), most_shapes));
  for (const JobTraffic::Groups* groups : shapes) bundles.join_if_even(groups->members, parts);
  // The links between blocks are the slowest, and so give messages the longest times.
  for (const std::uint32_t block : topology.block_sizes())
    bundles.join_if_even(pairs_in_blocks(grains_of(job, traffic), block), parts);
  return bundles.deal(parts);
}

/// The circle of each job, the heaviest first to the least loaded; empty if that leaves them uneven.
std::vector<int> deal_jobs(std::span<const JobTraffic> traffic, int circles) {
  std::vector<std::size_t> order(traffic.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](std::size_t job) { return traffic[job].events; });
  std::vector<double> loads(circles);
  std::vector<int> circle_of(traffic.size());
  for (const std::size_t job : order) {
    circle_of[job] = static_cast<int>(std::ranges::min_element(loads) - loads.begin());
    loads[circle_of[job]] += traffic[job].events;
  }
  const double mean = std::accumulate(loads.begin(), loads.end(), 0.0) / circles;
  return circles == 1 || std::ranges::max(loads) <= tolerated_imbalance * mean ? circle_of
                                                                               : std::vector<int>();
}

/// Whether a grain starts in one server and ends in the middle of another.
bool splits_listed_server(std::span<const NpuId> placement, std::uint32_t grain, std::uint32_t server_size) {
  const auto server_of = [&](std::size_t npu) { return placement[npu] / server_size; };
  for (std::size_t end = grain; end < placement.size(); end += grain) {
    if (server_of(end - grain) != server_of(end - 1) && server_of(end - 1) == server_of(end)) return true;
  }
  return false;
}

}  // namespace

std::uint32_t grain_of(const JobDescription& job, const Topology& topology, int ranks) {
  const std::uint32_t enough_grains = std::max(16384, 256 * ranks);
  const std::uint32_t bounds = std::gcd(job.npus / job.work->traits().stages, job.first_npu);
  const std::vector<std::uint32_t> blocks = topology.block_sizes();
  for (std::uint32_t grain = job.npus / enough_grains; grain > 1; --grain) {
    const auto nests = [&](std::uint32_t block) { return block % grain == 0 || grain % block == 0; };
    const bool fits = bounds % grain == 0 && job.npus % grain == 0 && std::ranges::all_of(blocks, nests);
    if (fits && !splits_listed_server(job.placement, grain, topology.server_size())) return grain;
  }
  return 1;
}

ExpectedLoad load_of_jobs(NpuId npus, std::span<const JobDescription> jobs,
                          std::span<const JobTraffic> traffic) {
  constexpr double idle_load = 0.001;
  std::vector<double> load_per_npu = {idle_load};
  Patches cohorts;
  for (std::size_t i = 0; i < jobs.size(); ++i) {
    const JobDescription& job = jobs[i];
    const WorkTraits work = job.work->traits();
    std::vector<std::int32_t> stages;
    if (!traffic.empty() && work.stages == 1) stages = stages_of(job, traffic[i]);
    if (stages.empty()) {
      stages.resize(work.stages);
      std::iota(stages.begin(), stages.end(), 0);
    }
    add_shares(job, stages, static_cast<std::int32_t>(load_per_npu.size()), cohorts);
    load_per_npu.resize(load_per_npu.size() + std::ranges::max(stages) + 1,
                        traffic.empty() ? work.events_per_npu : traffic[i].events / job.npus);
  }
  return {cohorts.laid_over(even_stretches(npus)), std::move(load_per_npu)};
}

std::optional<Stretches> partition_by_traffic(const Topology& topology, int ranks,
                                              std::span<const JobDescription> jobs,
                                              std::span<const JobTraffic> traffic) {
  std::vector<int> circle_of;
  int circles = std::min(ranks, static_cast<int>(jobs.size()));
  for (; circles > 0; --circles) {
    if (ranks % circles == 0) circle_of = deal_jobs(traffic, circles);
    if (!circle_of.empty()) break;
  }
  if (circle_of.empty()) return std::nullopt;
  const int parts = ranks / circles;

  Patches patches;
  for (std::size_t i = 0; i < jobs.size(); ++i) {
    // Jobs that are smaller than their circle would all crowd onto the same ranks.
    if (jobs.size() > 1 && jobs[i].npus < static_cast<std::uint32_t>(parts)) return std::nullopt;
    const std::optional<std::vector<std::int32_t>> part_of = cut_job(topology, jobs[i], traffic[i], parts);
    if (!part_of) return std::nullopt;
    add_shares(jobs[i], *part_of, circle_of[i] * parts, patches);
  }
  // NPUs without a job only take memory.
  return patches.laid_over(even_stretches(topology.npu_count(), ranks));
}

}  // namespace orrery
