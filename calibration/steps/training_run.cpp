#include "calibration/steps/training_run.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "calibration/tables/row_machine.h"
#include "calibration/tables/row_model.h"
#include "support/text/text.h"
#include "workload/training/software_file.h"
#include "workload/training/training_work.h"

namespace orrery {
namespace {

/// A job uses as many GPUs of each domain as divide it, such as 64 of 72.
std::string machine_of_row(const RunCells& row, const Gpu& gpu, Warnings& warnings) {
  const std::uint32_t gpus = row.count("gpus");
  if (gpus > max_npus) row.refuse("gpus", fmt::format("give at most {}", max_npus));
  const std::uint32_t most = std::min(domain_of_row(row, gpu), gpus);
  const std::uint32_t width = std::max(gpus / row.count("pp", 1), 1U);
  const auto suits = [&](std::uint32_t size) {
    return gpus % size == 0 && (most <= 8 || size % width == 0 || width % size == 0);
  };
  std::uint32_t domain = most;
  while (!suits(domain)) --domain;
  if (domain < std::min(most, 8U))
    row.warn("'gpus' does not fill whole servers, so smaller ones are simulated", warnings);

  return network_of_domains(row, gpu, domain, gpus / domain) +
         "system:\n  algorithm: halvingDoubling\n  all-to-all-implementation: [direct1" +
         (gpus > domain ? ", direct1" : "") +
         "]\n  collective-optimization: localBWAware\n  protocols:\n"
         "    all-gather: [{within-server: off, chunks: 8}]\n"
         "    reduce-scatter: [{within-server: off, chunks: 8}]\n"
         "    all-reduce: [{within-server: off, chunks: 8}]\n";
}

/// Where a table leaves it open, the owners are taken to have interleaved until the bubble was a tenth of the
/// work.
std::uint32_t likely_virtual_stages(std::uint32_t layers, std::uint32_t stages, std::uint32_t micro_batches) {
  std::uint32_t chunks = 1;
  while (10 * std::uint64_t{stages - 1} > std::uint64_t{micro_batches} * chunks &&
         2 * chunks * stages <= layers + 2)
    chunks *= 2;
  return chunks;
}

std::string layout_of_row(const RunCells& row, const Architecture& model, Warnings& warnings) {
  const std::uint32_t tensor = row.count("tp", 1);
  const std::uint32_t context = row.count("cp", 1);
  const std::uint32_t stages = row.count("pp", 1);
  const std::uint32_t replicas = row.count("gpus") / tensor / context / stages;
  if (std::uint64_t{replicas} * tensor * context * stages != row.count("gpus") ||
      row.count("dp", replicas) != replicas)
    row.refuse("gpus", "make it the product of tp, cp, pp and dp");
  const std::uint64_t round = std::uint64_t{row.count("micro_batch", 1)} * replicas;
  const std::uint64_t micro_batches = (row.count("global_batch") + round - 1) / round;
  if (micro_batches * round != row.count("global_batch"))
    row.warn("'global_batch' is no multiple of dp x micro_batch, so it is rounded up", warnings);
  // A column that is there, but empty, says that the interleaving is unknown.
  const std::string schedule = row.word("schedule", "1f1b");
  const std::uint32_t least_chunks = folded(schedule) == "interleaved" ? 2 : 1;
  const bool is_open = row.has_column("virtual_stages") && (least_chunks > 1 || !row.has("schedule"));
  const std::uint32_t chunks = row.count(
      "virtual_stages",
      std::max(is_open ? likely_virtual_stages(model.layers, stages, micro_batches) : 1, least_chunks));
  const std::uint32_t most_chunks = stages > 1 ? std::max((model.layers + 2) / stages, 1U) : 1;
  if (chunks > most_chunks)
    row.warn("'virtual_stages' is more than the layers and 'pp' allow, so it is lowered", warnings);
  // Narrow experts are not worth dividing.
  constexpr std::uint32_t narrowest_divided = 8192;
  const std::uint32_t expert = row.count("ep", 1);
  if (expert > 1 && !model.has_experts()) row.warn("'ep' has no effect on a model without experts", warnings);
  const std::uint32_t room = std::max(row.count("gpus") / stages / expert, 1U);
  const std::uint32_t expert_tensor = row.count(
      "expert_tp", expert > 1 && model.expert_feed_forward < narrowest_divided ? 1 : std::gcd(tensor, room));
  return fmt::format(
             "global-batch: {}\nmicro-batch: {}\ntensor-parallel: {}\ncontext-parallel: {}\n"
             "pipeline-parallel: {}\nvirtual-stages: {}\nschedule: {}\n",
             micro_batches * round, round / replicas, tensor, context, stages, std::min(chunks, most_chunks),
             schedule) +
         (tensor > 1 ? fmt::format("sequence-parallel: {}\n", row.flag("sequence_parallel", true)) : "") +
         (model.has_experts()
              ? fmt::format("expert-parallel: {}\nexpert-tensor-parallel: {}\n", expert, expert_tensor)
              : "");
}

std::string methods_of_row(const RunCells& row) {
  const std::uint32_t zero = row.count("zero_stage", 1, 0);
  // In a pipeline, PyTorch's FSDP keeps weights and gradients whole until the last micro-batch.
  return fmt::format("zero: {}\n{}recompute: {}\nflash-attention: {}\nprecision: {}\n", zero,
                     zero > 1 && row.count("pp", 1) > 1 ? "reshard: off\n" : "",
                     row.word("recompute", "none"), row.flag("flash_attention", true),
                     row.word("precision", "bf16"));
}

TrainingRun run_of_row(const RunCells& row, std::size_t number, bool needs_time, Warnings& warnings) {
  const Gpu& gpu = gpu_of_row(row);
  const RowModel model = model_of_row(row);
  const std::string machine = machine_of_row(row, gpu, warnings);
  const std::string keys =
      fmt::format("model: {}\ngpu: {}\nsequence: {}\n", model.yaml, gpu.name, row.count("sequence")) +
      layout_of_row(row, model.shape, warnings) + methods_of_row(row);
  const double seconds =
      needs_time ? row.positive("step_seconds") : row.measurement("step_seconds", warnings);
  return {row.place(),
          row.has("id") ? row.text("id") : std::to_string(number),
          row.has("model") ? row.text("model") : model.yaml,
          row.text("stack"),
          gpu.generation,
          seconds,
          machine + jobs_of_row("training", keys)};
}

}  // namespace

std::string TrainingRun::scenario(const std::optional<Software>& software) const {
  return software ? yaml + row_job_indent + "software:\n" + constant_lines(*software, row_job_indent + "  ")
                  : yaml;
}

Configuration TrainingRun::configuration(const std::optional<Software>& software,
                                         const std::string& backend) const {
  Configuration read = scenario_of_row(place, scenario(software), backend);
  if (TrainingWork::of(read.jobs[0]) == nullptr)
    throw InputError(
        place,
        "cannot be predicted by a program with a kind of job of its own named 'training'; use orrery itself");
  return read;
}

std::vector<TrainingRun> read_training_runs(const std::vector<std::string>& paths, bool needs_times,
                                            Warnings& warnings) {
  std::vector<TrainingRun> runs;
  for (const std::string& path : paths) {
    for (const RunCells& row : read_run_table(path, RunKind::training)) {
      runs.push_back(run_of_row(row, runs.size() + 1, needs_times, warnings));
      static_cast<void>(runs.back().configuration({}));
    }
  }
  return runs;
}

}  // namespace orrery
