#include "partitions/partitioner.h"

#include <algorithm>
#include <numeric>

#include "partitions/graph_partitioner.h"
#include "partitions/stretches.h"

namespace orrery {
namespace {

/// One candidate partition: assigns blocks of `block` NPUs to ranks, the heaviest cohort first.
class Dealer {
 public:
  Dealer(const ExpectedLoad& load, int ranks, std::uint32_t block)
      : npus_(load.npus()), block_(block), load_on_(ranks) {
    std::vector<Cohort> cohorts = cohorts_of(load);
    // Many small jobs balance each other, so each can stay on one rank and send nothing across the
    // cut.
    const bool are_many = std::ssize(cohorts) > std::max(64, 4 * ranks);
    const double total = load.between(0, npus_);
    std::ranges::stable_sort(cohorts, std::greater(), &Cohort::weight);
    for (Cohort& cohort : cohorts) {
      const bool stays_whole = are_many && cohort.weight * ranks * 4 < total;
      deal(cohort, stays_whole ? 1 : std::min<std::size_t>(cohort.blocks, ranks));
    }
    if (are_many) time_ = std::ranges::max(load_on_);
  }

  /// An estimate of the run time, for comparing candidates: the sum over cohorts of the busiest
  /// rank's share, or with many cohorts the busiest rank's total.
  [[nodiscard]] double time() const { return time_; }
  [[nodiscard]] Stretches partition() { return dealt_.laid_over(even_stretches(npus_)); }

 private:
  /// Consecutive blocks of equal weight.
  struct Run {
    NpuId first;
    std::uint32_t blocks;
    double weight_of_each;
  };

  struct Cohort {
    std::vector<Run> runs;
    std::size_t blocks = 0;
    double weight = 0;
  };

  /// A block that several cohorts share goes with the busiest.
  [[nodiscard]] std::vector<Cohort> cohorts_of(const ExpectedLoad& load) const {
    std::vector<Cohort> cohorts(load.load_per_npu.size());
    for (NpuId first = 0; first < npus_;) {
      const Stretch rest = rest_of_stretch(load.cohorts, first);
      const NpuId end = std::min(first + block_, npus_);
      std::int32_t busiest = rest.owner;
      for_each_stretch(load.cohorts, first, end, [&](const Stretch& part) {
        if (load.load_per_npu[part.owner] > load.load_per_npu[busiest]) busiest = part.owner;
      });
      Cohort& cohort = cohorts[busiest];
      const Run run{first, std::max(rest.size() / block_, 1U), load.between(first, end)};
      cohort.runs.push_back(run);
      cohort.blocks += run.blocks;
      cohort.weight += run.blocks * run.weight_of_each;
      first += run.blocks * block_;
    }
    return cohorts;
  }

  /// Splits a cohort into `parts`, each for the least loaded rank. A cohort that covers all ranks
  /// takes them in order instead, so that matching NPUs of successive pipeline stages share a rank.
  void deal(Cohort& cohort, std::size_t parts) {
    double heaviest = 0;
    auto run = cohort.runs.begin();
    for (std::size_t part = 0, dealt = 0; part < parts; ++part) {
      const auto rank = static_cast<std::int32_t>(
          parts == load_on_.size() ? part : std::ranges::min_element(load_on_) - load_on_.begin());
      double weight = 0;
      for (const std::size_t end = ((part + 1) * cohort.blocks + parts - 1) / parts; dealt < end;) {
        const auto blocks = static_cast<std::uint32_t>(std::min<std::size_t>(run->blocks, end - dealt));
        dealt_.add({run->first, std::min(run->first + blocks * block_, npus_), rank});
        weight += blocks * run->weight_of_each;
        dealt += blocks;
        run->first += blocks * block_;
        run->blocks -= blocks;
        if (run->blocks == 0) ++run;
      }
      load_on_[rank] += weight;
      heaviest = std::max(heaviest, weight);
    }
    time_ += heaviest;
  }

  NpuId npus_;
  std::uint32_t block_;
  std::vector<double> load_on_;
  Patches dealt_;
  double time_ = 0;
};

}  // namespace

Stretches partition_nodes(const Topology& topology, int ranks, const ExpectedLoad& load,
                          std::uint32_t together) {
  if (ranks == 1) return even_stretches(topology.npu_count());
  const bool has_enough_servers = std::uint64_t{topology.server_size()} * ranks <= topology.npu_count();
  const auto least_block = static_cast<std::uint32_t>(std::min<std::uint64_t>(
      std::lcm<std::uint64_t>(has_enough_servers ? topology.server_size() : 1, together),
      topology.npu_count()));
  if (!topology.traits().is_regular) {
    if (std::optional<std::vector<std::int32_t>> cut = partition_graph(topology, ranks, load, least_block))
      return Stretches::of(*cut);
  }

  Dealer best(load, ranks, least_block);
  const double tolerated_time = best.time() * tolerated_imbalance;
  for (const std::uint32_t block : topology.block_sizes()) {
    if (block % least_block != 0) continue;
    if (Dealer larger(load, ranks, block); larger.time() <= tolerated_time) best = std::move(larger);
  }
  return best.partition();
}

}  // namespace orrery
