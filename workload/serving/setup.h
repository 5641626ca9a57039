#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

#include "workload/gpus/gpu.h"
#include "workload/job_registry.h"
#include "workload/models/architecture.h"
#include "workload/serving/requests.h"
#include "workload/serving/software.h"

namespace orrery::serving {

/// What a replica does for a request.
enum class Duty : std::uint8_t { both, prefill, decode };
enum class WhenFull : std::uint8_t { preempt, queue };
enum class Routing : std::uint8_t { least_loaded, round_robin, prefix };

constexpr const char* name_of(Duty duty) {
  if (duty == Duty::both) return "aggregated";
  return duty == Duty::prefill ? "prefill" : "decode";
}

struct LayerCounts {
  std::uint32_t all = 0;
  std::uint32_t with_experts = 0;
  std::uint32_t windowed = 0;
};

/// Replicas with one duty and one layout. A replica's GPUs are numbered by tensor, then by *attention group*,
/// and then by stage. Each attention group has its own requests and its own cache.
struct Pool {
  Duty duty = Duty::both;
  /// While the keys are read, these two are 0 if left out.
  std::uint32_t replicas = 0;
  std::uint32_t expert = 0;
  std::uint32_t tensor = 1;
  std::uint32_t groups = 1;
  std::uint32_t stages = 1;

  // Of one attention group.
  std::uint32_t batch_tokens = 8192;
  std::uint32_t batch_requests = 256;
  bool chunks_prompts = true;
  WhenFull when_full = WhenFull::preempt;
  double cache_share = 0.85;
  std::uint32_t cache_tokens = 0;

  [[nodiscard]] std::uint32_t stage_width() const { return tensor * groups; }
  [[nodiscard]] std::uint32_t gpus() const { return stage_width() * stages; }
  /// The GPUs that share one expert.
  [[nodiscard]] std::uint32_t expert_tensor() const { return stage_width() / expert; }
  /// `stage` may be `stages`, for the end of the last.
  [[nodiscard]] std::uint32_t first_layer(std::uint32_t stage, const Architecture& model) const {
    return static_cast<std::uint32_t>(std::uint64_t{model.layers} * stage / stages);
  }

  [[nodiscard]] LayerCounts layers_of(std::uint32_t stage, const Architecture& model) const;

  /// A key that is left out keeps the member's value.
  KeyTable keys();
  void serialize(auto& archive, unsigned /*version*/) { keys().carry(archive); }
};

/// A request counts towards goodput if it meets them all.
struct Objectives {
  Duration first_token = Duration::forever();
  Duration token = Duration::forever();
  Duration latency = Duration::forever();

  [[nodiscard]] bool exist() const { return std::min({first_token, token, latency}) != Duration::forever(); }
};

/// All that a `serving` job is made from.
struct Setup {
  Architecture model;
  Gpu gpu;
  Software software;
  Precision precision = Precision::bf16;
  Precision cache_precision = Precision::bf16;
  std::uint32_t page_tokens = 16;
  bool reuses_prefixes = true;
  bool merges_collectives = true;
  bool deduplicates_tokens = true;

  /// One of aggregated replicas, or that for prefill and that for decode.
  std::vector<Pool> pools;

  RequestLoad requests;
  Routing routing = Routing::least_loaded;
  Duration message_latency;
  std::uint32_t backlog = 0;
  Objectives objectives;

  NominalLinks links;
  /// Off where a hardware profile has the costs of collectives already.
  bool charges_collectives = true;
  /// Of the job's `requests`.
  Place place;
  /// See WorkTraits.
  double events_per_gpu = 1;

  [[nodiscard]] bool is_disaggregated() const { return pools.size() > 1; }
  [[nodiscard]] std::uint32_t gpus_in_use() const;
  /// The tokens of a prompt's block that fill whole pages, which alone can be shared; 0 without reuse.
  [[nodiscard]] std::uint32_t block_tokens() const {
    return reuses_prefixes ? requests.block_tokens() / page_tokens * page_tokens : 0;
  }
  [[nodiscard]] double share_of_prompt(std::uint32_t blocks, RequestSize size) const {
    return blocks > 0 ? static_cast<double>(blocks) * block_tokens() / size.input : 0;
  }
  /// A request's line of its trace, or else `place`.
  [[nodiscard]] Place place_of(std::uint32_t request) const {
    return requests.is_traced() ? Place{requests.trace.path, requests.trace.entries[request].line} : place;
  }
  /// The pool whose cache is too small for the request; null if there is none.
  [[nodiscard]] const Pool* pool_too_small_for(RequestSize size) const;

  /// The map under a job's `serving`.
  KeyTable keys(const JobOutline& job);
};

/// What passes before a request leaves the router, while `others` are unanswered.
double front_end_ns(const Setup& setup, const Software& software, double prompt_tokens, double others);

/// Such as "4 prefill replicas of 8 GPUs, 1 decode replica of 32 GPUs".
std::string layout_text(const Setup& setup);

/// The most tokens that a replica of that duty holds for a request. The last token of an answer is never
/// fed back.
constexpr std::uint32_t most_tokens_held(Duty duty, RequestSize size) {
  return duty == Duty::prefill ? size.input : size.input + size.output - 1;
}

}  // namespace orrery::serving
