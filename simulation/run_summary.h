#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "network/network_api.h"
#include "support/fields.h"
#include "workload/accounting/parallel_kind.h"
#include "workload/accounting/roofline_use.h"

namespace orrery {

struct JobSummary {
  std::string name;
  std::int64_t finish_ns = 0;
  std::int64_t steps = 0;
  std::int64_t step_mean_ns = 0;
  std::int64_t step_p99_ns = 0;
  /// The NPU that computed for longest beside the quickest of its stage, and by what share; 0 if none did.
  NpuId straggler = 0;
  double straggler_excess = 0;
};

/// A `training` job's mean step, in its owners' terms.
struct TrainingSummary {
  /// Its place among the jobs.
  std::size_t job = 0;
  std::string model;
  double parameters = 0;
  std::string gpu;
  std::int64_t step_ns = 0;
  double tokens_per_second_per_gpu = 0;
  double mfu = 0;
  /// Those of the job's `tokens`, or else of a trillion.
  double tokens = 0;
  double days = 0;
  /// The parts of the step on the mean GPU. The bubble includes any wait for stragglers at its end.
  std::int64_t compute_ns = 0;
  std::int64_t bubble_ns = 0;
  /// By ParallelKind.
  std::array<std::int64_t, parallel_kind_names.size()> exposed_ns = {};
  /// On a GPU of the fullest stage, and what it has.
  Bytes memory = 0;
  Bytes capacity = 0;

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, job, model, parameters, gpu, step_ns, tokens_per_second_per_gpu, mfu, tokens,
                   days, compute_ns, bubble_ns, exposed_ns, memory, capacity);
  }
};

/// Of a time, in ns.
struct Percentiles {
  std::int64_t mean = 0;
  std::int64_t p50 = 0;
  std::int64_t p90 = 0;
  std::int64_t p99 = 0;

  void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, mean, p50, p90, p99); }
};

/// What the clients of a `serving` job got, after its warm-up; see the results' table `serving`.
struct ServingSummary {
  /// Its place among the jobs.
  std::size_t job = 0;
  std::string model;
  std::string gpu;
  std::string layout;
  /// Those that its replicas use.
  std::uint32_t gpus = 0;
  bool has_objectives = false;
  /// The requests that come first, and are left out.
  std::int64_t warm_up = 0;
  std::int64_t served = 0;
  std::int64_t refused = 0;
  /// In a run that was cut short.
  std::int64_t under_way = 0;
  std::int64_t preemptions = 0;
  Percentiles first_token = {};
  Percentiles token = {};
  Percentiles latency = {};
  /// Rates count the requests that end between these two.
  std::int64_t rates_from_ns = 0;
  std::int64_t rates_until_ns = 0;
  double requests_per_second = 0;
  double output_tokens_per_second_per_gpu = 0;
  double tokens_per_second_per_gpu = 0;
  double tokens_per_second_per_user = 0;
  double good_per_second = 0;
  double good_share = 0;
  /// Shares of the caches of the replicas that decode, and of the prompts' tokens.
  double mean_cache = 0;
  double peak_cache = 0;
  double cached_share = 0;
  /// Such as "fp8 weights, fp8 cache".
  std::string precisions = {};

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, job, model, gpu, layout, gpus, has_objectives, warm_up, served, refused,
                   under_way, preemptions, first_token, token, latency, rates_from_ns, rates_until_ns,
                   requests_per_second, output_tokens_per_second_per_gpu, tokens_per_second_per_gpu,
                   tokens_per_second_per_user, good_per_second, good_share, mean_cache, peak_cache,
                   cached_share, precisions);
  }
};

/// What the critical path of a job's step is made of; see the results' table `critical_path`.
struct PathPart {
  /// The job's place among the jobs.
  std::size_t job = 0;
  /// `compute`, `bubble`, `stragglers`, a kind of parallelism, or `communication` where that is not known.
  std::string part;
  /// The tier of links, for communication whose tier is known.
  std::string links;
  std::int64_t time_ns = 0;
};

/// The same run on a changed machine; see the results' table `what_ifs`.
struct WhatIfSummary {
  /// As in `RunOptions::what_ifs`.
  std::string change;
  std::string description;
  /// False if the run has no such links, or no such noise, and so was not repeated.
  bool changes_anything = true;
  /// By job, without and with the change: its mean step, or the mean latency of its requests. Empty if it was
  /// not repeated, or failed.
  std::vector<std::int64_t> base_ns = {};
  std::vector<std::int64_t> time_ns = {};
  /// The share of the time that it saves, as a mean over the jobs.
  double gain = 0;
};

/// The figures of a finished run. Only the root has them all.
struct RunSummary {
  std::string topology;
  std::string backend;
  NpuId npus = 0;
  std::int64_t last_finish_ns = 0;
  NpuId slowest_npu = 0;
  /// Exposed communication, as a fraction of the summed time of all NPUs.
  double exposed_share = 0;
  /// Under `track-local-mem`: the most that any NPU held.
  std::optional<Bytes> peak_memory;
  std::vector<JobSummary> jobs;
  int ranks = 1;
  /// `Duration::forever()` when nothing crosses between ranks.
  Duration lookahead;
  std::int64_t messages = 0;
  std::int64_t packet_hops = 0;
  std::int64_t events = 0;
  double simulating_seconds = 0;
  double wall_seconds = 0;
  /// Why the ranks spent much time waiting, and what to do about it; empty if they did not.
  std::string parallel_advice;
  /// The run reached the limit on simulated time before it finished.
  bool is_partial = false;
  /// Parts of `exposed_share`: waiting for a pipeline's other stages, and at barriers.
  double bubble_share = 0;
  double barrier_share = 0;
  /// The outages of links and nodes that began within the run.
  std::int64_t outages = 0;
  /// Of the jobs that have run to their end.
  std::vector<TrainingSummary> trainings = {};
  std::int64_t packets_trimmed = 0;
  std::int64_t packets_dropped = 0;
  std::int64_t packets_repeated = 0;
  std::vector<ServingSummary> servings = {};
  /// By job.
  std::vector<PathPart> critical_paths = {};
  /// The greatest gain first.
  std::vector<WhatIfSummary> what_ifs = {};
};

/// What a run is expected to take on one rank. See docs/commands.md for how far to trust it.
struct RunCost {
  double events = 0;
  double seconds = 0;
  double memory_bytes = 0;

  bool operator==(const RunCost&) const = default;
};

struct Estimate {
  std::string backend;
  std::optional<RunCost> cost = {};
  /// Why there is no cost.
  std::string obstacle = {};

  bool operator==(const Estimate&) const = default;
};

struct Progress {
  Instant simulated;
  /// An estimate from 0 to 1, of the work of simulating rather than of simulated time.
  double share_done = 0;
  /// The wall time left at the pace so far; unset until there is enough progress to estimate it.
  std::optional<double> seconds_left = {};
};

/// Where one NPU's time went; see the results' table of NPUs.
struct NpuStatistics {
  NpuId npu = 0;
  std::int64_t finish_ns = 0;
  std::int64_t compute_ns = 0;
  std::int64_t cpu_ns = 0;
  std::int64_t communication_ns = 0;
  std::int64_t overlap_ns = 0;
  /// Under `roofline-enabled`.
  std::optional<RooflineUse> roofline = {};
};

/// A row of an NPU's timeline.
struct TracedOperation {
  NpuId npu = 0;
  std::uint64_t id = 0;
  std::string_view name;
  int chakra_type = 0;
  std::int64_t start_ns = 0;
  std::int64_t end_ns = 0;
};

/// The NPUs that run one phase of a collective with NPU 0.
struct LogicalRing {
  std::uint32_t size = 1;
  std::uint32_t stride = 1;
};

/// Receives warnings, progress and per-NPU results during a run. It is called on the root rank
/// only.
class RunObserver {
 public:
  virtual ~RunObserver() = default;

  virtual void on_warning(const std::string& /*text*/) {}
  /// Polled every few milliseconds. If it returns true, `on_progress` is called.
  virtual bool wants_progress() { return false; }
  virtual void on_progress(const Progress& /*progress*/) {}
  /// For each NPU in order of id, while the results are written.
  virtual void on_npu_result(NpuId /*npu*/, std::int64_t /*finish_ns*/, std::int64_t /*exposed_ns*/) {}
  virtual void on_npu_memory(NpuId /*npu*/, Bytes /*peak*/) {}
  /// Once, before a new run on `backend` starts. `estimates` cover every backend that could take its input.
  virtual void on_estimates(const std::vector<Estimate>& /*estimates*/, const std::string& /*backend*/) {}
  /// After each `on_npu_result`.
  virtual void on_npu_statistics(const NpuStatistics& /*statistics*/) {}
  /// After all NPUs' results, for each operation of those that record a timeline.
  virtual void on_operation(const TracedOperation& /*operation*/) {}
  /// Before a new run starts, for each algorithm of the system's lists that is not a tree.
  virtual void on_ring(const LogicalRing& /*ring*/) {}
  /// Before a what-if is simulated. Progress is then of that.
  virtual void on_what_if(const std::string& /*description*/) {}
};

}  // namespace orrery
