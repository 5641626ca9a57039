#include "workload/serving/replica_map.h"

#include <algorithm>
#include <bit>
#include <optional>
#include <span>

#include "workload/serving/gpu_memory.h"

namespace orrery::serving {
namespace {

/// Deals out a job's GPUs, first fit.
class DomainPacker {
 public:
  DomainPacker(const Members& npus, std::uint32_t domain) : domain_(domain) {
    for (std::uint32_t gpu = 0; gpu < npus.count; ++gpu) {
      if (gpu == 0 || npus[gpu] / domain != npus[gpu - 1] / domain) free_.push_back({gpu, gpu});
      ++free_.back().end;
    }
  }

  /// Fills `firsts` with the first GPU of each replica, and returns whether all have found room. Larger
  /// replicas must come before smaller ones.
  bool place(std::uint32_t size, std::span<std::uint32_t> firsts) {
    auto part = free_.begin();
    for (std::uint32_t& first : firsts) {
      part = std::find_if(part, free_.end(), [&](const Part& one) {
        return size > domain_ ? one.first < one.end : one.end - one.first >= size;
      });
      if (part == free_.end() || part->first + size > free_.back().end) return false;
      first = part->first;
      for (auto taken = part; taken != free_.end() && taken->first < first + size; ++taken)
        taken->first = std::min(first + size, taken->end);
    }
    return true;
  }

 private:
  /// What is left of a domain.
  struct Part {
    std::uint32_t first;
    std::uint32_t end;
  };

  std::uint32_t domain_;
  std::vector<Part> free_;
};

std::optional<std::vector<std::uint32_t>> packed(const std::vector<Pool>& pools, const Members& npus,
                                                 std::uint32_t domain) {
  std::vector<std::uint32_t> firsts(pools[0].replicas + (pools.size() > 1 ? pools[1].replicas : 0));
  DomainPacker packer(npus, domain);
  const bool is_last_larger = pools.back().gpus() > pools[0].gpus();
  for (std::size_t turn = 0; turn < pools.size(); ++turn) {
    const std::size_t pool = is_last_larger ? 1 - turn : turn;
    if (!packer.place(pools[pool].gpus(),
                      std::span(firsts).subspan(pool * pools[0].replicas, pools[pool].replicas)))
      return std::nullopt;
  }
  return firsts;
}

/// The length that two ranges have in common.
double overlap(double first, double end, double other_first, double other_end) {
  return std::max(std::min(end, other_end) - std::max(first, other_first), 0.0);
}

}  // namespace

ReplicaMap::ReplicaMap(const Setup& setup, const Members& npus) : pools_(setup.pools), npus_(npus) {
  std::optional<std::vector<std::uint32_t>> firsts = packed(pools_, npus, setup.links.domain);
  firsts_ = firsts ? std::move(*firsts) : packed(pools_, {npus.count}, npus.count).value();
}

std::uint32_t replicas_that_fit(std::vector<Pool> pools, std::uint32_t gpus, std::uint32_t domain) {
  const std::uint32_t most =
      (gpus - (pools.size() > 1 ? pools[0].replicas * pools[0].gpus() : 0)) / pools.back().gpus();
  std::uint32_t fitting = 0;
  for (std::uint32_t step = std::bit_floor(most); step > 0; step /= 2) {
    pools.back().replicas = fitting + step;
    if (fitting + step <= most && packed(pools, {gpus}, domain)) fitting += step;
  }
  return fitting > 0 ? fitting : most;
}

void for_each_piece(const Setup& setup, const ReplicaMap& map, const CacheTransfer& transfer,
                    const std::function<void(NpuId, NpuId, double)>& visit) {
  const GroupOfReplica from = transfer.from;
  const GroupOfReplica to = transfer.to;
  const Architecture& model = setup.model;
  const Pool& sources = map.pool_of(from.replica);
  const Pool& destinations = map.pool_of(to.replica);
  const auto gpu_of = [&](GroupOfReplica where, std::uint32_t stage, std::uint32_t member) {
    const Pool& pool = map.pool_of(where.replica);
    return map.gpus_of(where.replica)[stage * pool.stage_width() + where.group * pool.tensor + member];
  };
  // Heads are counted in units that divide both kinds of shard.
  const std::uint32_t source_shards = cache_shards(model, sources);
  const std::uint32_t shards = cache_shards(model, destinations);
  const std::uint32_t copies = sources.tensor / source_shards;
  const auto visit_stages = [&](std::uint32_t source_stage, std::uint32_t stage, double bytes) {
    for (std::uint32_t member = 0; member < destinations.tensor; ++member) {
      const std::uint32_t first = member / (destinations.tensor / shards) * source_shards;
      for (std::uint32_t shard = first / shards; shard * shards < first + source_shards; ++shard) {
        visit(gpu_of(from, source_stage, shard * copies + (member + transfer.turn) % copies),
              gpu_of(to, stage, member),
              bytes * overlap(first, first + source_shards, shard * shards, (shard + 1) * shards) / shards /
                  source_shards);
      }
    }
  };
  for (std::uint32_t stage = 0; stage < destinations.stages; ++stage) {
    for (std::uint32_t source = 0; source < sources.stages; ++source) {
      const std::uint32_t end =
          std::min(sources.first_layer(source + 1, model), destinations.first_layer(stage + 1, model));
      double tokens = 0;
      for (std::uint32_t layer =
               std::max(sources.first_layer(source, model), destinations.first_layer(stage, model));
           layer < end; ++layer)
        tokens += model.kind_of(layer).has_window ? std::min(transfer.tokens, model.window) : transfer.tokens;
      if (tokens > 0) visit_stages(source, stage, tokens * cache_bytes_of_layer(setup));
    }
  }
}

}  // namespace orrery::serving
