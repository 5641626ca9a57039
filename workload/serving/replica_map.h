#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "system/collective.h"
#include "workload/serving/setup.h"

namespace orrery::serving {

/// Where a job's replicas lie. They are numbered pool by pool, and each has consecutive GPUs of the job.
class ReplicaMap {
 public:
  /// If the job's GPUs allow, no replica that would fit into a scale-up domain straddles two.
  ReplicaMap(const Setup& setup, const Members& npus);

  [[nodiscard]] std::uint32_t size() const { return static_cast<std::uint32_t>(firsts_.size()); }
  [[nodiscard]] std::size_t pool_number(std::uint32_t replica) const {
    return replica < pools_[0].replicas ? 0 : 1;
  }
  [[nodiscard]] const Pool& pool_of(std::uint32_t replica) const { return pools_[pool_number(replica)]; }
  [[nodiscard]] std::uint32_t first_of_pool(std::size_t pool) const {
    return pool == 0 ? 0 : pools_[0].replicas;
  }
  [[nodiscard]] Members gpus_of(std::uint32_t replica) const {
    return npus_.slice(firsts_[replica], pool_of(replica).gpus(), 1);
  }
  /// Within the job.
  [[nodiscard]] std::uint32_t first_gpu_of(std::uint32_t replica) const { return firsts_[replica]; }
  /// The host of a replica's first GPU runs its scheduler, and that of the first replica's the router too.
  [[nodiscard]] NpuId leader_of(std::uint32_t replica) const { return npus_[firsts_[replica]]; }
  [[nodiscard]] NpuId router() const { return leader_of(0); }

 private:
  const std::vector<Pool>& pools_;
  Members npus_;
  std::vector<std::uint32_t> firsts_;
};

/// The most replicas of the last pool that lie whole in the domains of `gpus` GPUs, beside the other pool's.
/// If none does, it is the most that the GPUs hold at all.
std::uint32_t replicas_that_fit(std::vector<Pool> pools, std::uint32_t gpus, std::uint32_t domain);

/// One attention group of one replica.
struct GroupOfReplica {
  std::uint32_t replica;
  std::uint32_t group;
};

struct CacheTransfer {
  GroupOfReplica from;
  GroupOfReplica to;
  /// The last so many of a prompt.
  std::uint32_t tokens;
  /// Where several GPUs of `from` have a piece, this says whose turn it is.
  std::uint32_t turn;
};

/// Calls `visit(source, destination, bytes)` for each piece, so that each GPU of `to` gets the layers and
/// heads that it needs.
void for_each_piece(const Setup& setup, const ReplicaMap& map, const CacheTransfer& transfer,
                    const std::function<void(NpuId, NpuId, double)>& visit);

}  // namespace orrery::serving
