#include "calibration/serving/serving_run.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "calibration/tables/row_machine.h"
#include "calibration/tables/row_model.h"
#include "support/text/text.h"
#include "workload/serving/gpu_memory.h"
#include "workload/serving/serving_work.h"

namespace orrery {
namespace {

/// The replicas of one duty in a row.
struct RowPool {
  std::uint32_t replicas;
  std::uint32_t tensor;
  std::uint32_t groups;
  std::uint32_t stages;
  /// 0 leaves it to the job.
  std::uint32_t expert;
  std::uint32_t batch;

  [[nodiscard]] double gpus() const { return static_cast<double>(replicas) * tensor * groups * stages; }
  [[nodiscard]] std::string keys(std::uint32_t input_tokens) const {
    // A prompt is not cut just for the sake of the requests that decode beside it.
    constexpr std::uint32_t most_tokens = 1U << 20;
    return fmt::format(
        "replicas: {}\ntensor-parallel: {}\nattention-data-parallel: {}\npipeline-parallel: {}\n{}"
        "max-requests: {}\nmax-tokens: {}\n",
        replicas, tensor, groups, stages, expert > 0 ? fmt::format("expert-parallel: {}\n", expert) : "",
        batch, std::min(std::clamp(input_tokens, 8192U, 16384U) + batch, most_tokens));
  }
};

bool is_disaggregated(const RunCells& row) {
  const std::string mode = folded(row.text("mode"));
  if (mode.empty()) return row.has("prefill_workers");
  if (mode != "aggregated" && mode != "agg" && mode != "disaggregated" && mode != "disagg")
    row.refuse("mode", "give aggregated or disaggregated");
  return mode.starts_with("dis");
}

RowPool decoding_pool(const RunCells& row, const Architecture& model, bool is_apart, Warnings& warnings) {
  RowPool pool{1, row.count("tp", 1), row.count("attention_dp", 1), row.count("pp", 1), 0, 0};
  const std::uint32_t width = pool.tensor * pool.groups;
  if (model.has_experts() && (row.has("moe_ep") || row.has("moe_tp"))) {
    pool.expert = row.count("moe_ep", std::max(width / row.count("moe_tp", 1), 1U));
    if (row.has("moe_tp") && std::uint64_t{row.count("moe_tp")} * pool.expert != width)
      row.refuse("moe_tp", "make moe_tp x moe_ep equal tp x attention_dp, or leave it out");
  }
  // Quantised weights have a scale for each block of so many.
  constexpr std::uint32_t narrowest_part = 128;
  if (pool.expert > 0 && pool.groups > 1 && width <= model.experts && pool.expert < width &&
      model.expert_feed_forward / (width / pool.expert) < narrowest_part) {
    row.warn("'moe_tp' would cut an expert into parts narrower than 128, so experts are taken to be whole",
             warnings);
    pool.expert = width;
  }
  const auto filling = static_cast<std::uint32_t>(std::max(row.count("gpus", 1) / pool.gpus(), 1.0));
  pool.replicas = row.count("decode_workers", is_apart ? 1 : filling);
  pool.batch = row.count("batch", row.count("concurrency"));
  return pool;
}

RowPool prefill_pool(const RunCells& row, const Architecture& model) {
  return {row.count("prefill_workers", 1),
          row.count("prefill_tp", 1),
          row.count("prefill_attention_dp", 1),
          row.count("prefill_pp", 1),
          model.has_experts() && row.has("prefill_moe_ep") ? row.count("prefill_moe_ep") : 0,
          row.count("concurrency")};
}

std::string network_of_row(const RunCells& row, const Gpu& gpu, double gpus) {
  if (gpus > max_npus) row.refuse("gpus", fmt::format("give replicas of at most {} GPUs in all", max_npus));
  if (row.has("gpus") && row.count("gpus") != gpus)
    row.refuse("gpus", fmt::format("the other columns make {:.0f}; give that, or leave it out", gpus));
  const std::uint32_t domain =
      std::clamp(static_cast<std::uint32_t>(gpus), 2U, std::max(domain_of_row(row, gpu), 2U));
  return network_of_domains(row, gpu, domain, static_cast<std::uint32_t>(std::ceil(gpus / domain))) +
         "system: {algorithm: auto}\n";
}

/// As in the InferenceX benchmark, lengths are drawn from the last fifth below the nominal ones.
std::string requests_of_row(const RunCells& row) {
  const double ratio = row.positive("length_ratio", 0.8);
  if (ratio > 1) row.refuse("length_ratio", "give at most 1");
  const auto lengths = [&](const char* column) {
    return fmt::format("{{least: {:.0f}, most: {}}}", std::ceil(ratio * row.count(column)),
                       row.count(column));
  };
  return fmt::format("requests: {{clients: {}, {}input: {}, output: {}}}\n", row.count("concurrency"),
                     row.has("requests") ? fmt::format("count: {}, ", row.count("requests")) : "",
                     lengths("input_tokens"), lengths("output_tokens"));
}

/// A measured run did fit, perhaps with weights in a smaller form. So one that seems not to still gets a
/// time.
void make_room_if_needed(ServingRun& run, const RunCells& row) {
  const std::uint64_t longest = std::uint64_t{row.count("input_tokens")} + row.count("output_tokens") + 16;
  const std::string plain = run.yaml;
  run.yaml += fmt::format("{}cache-tokens: {}\n", row_job_indent,
                          std::min<std::uint64_t>(longest * row.count("concurrency"), INT32_MAX));
  const Configuration roomy = run.configuration({});
  const serving::Setup& setup = serving::ServingWork::of(roomy.jobs[0])->setup;
  run.is_too_large = std::ranges::any_of(setup.pools, [&](const serving::Pool& pool) {
    return serving::tokens_that_fit(setup, pool) <
           (pool.duty == serving::Duty::prefill ? row.count("input_tokens") + 16 : longest);
  });
  if (!run.is_too_large) run.yaml = plain;
}

ServingRun serving_run_of_row(const RunCells& row, std::size_t number, Warnings& warnings) {
  const Gpu& gpu = gpu_of_row(row);
  const RowModel model = model_of_row(row);
  const bool is_apart = is_disaggregated(row);
  const RowPool last = decoding_pool(row, model.shape, is_apart, warnings);
  const std::uint32_t input = row.count("input_tokens");
  std::string keys =
      fmt::format("model: {}\ngpu: {}\nprecision: {}\n", model.yaml, gpu.name, row.word("precision", "bf16"));
  if (row.has("cache_precision"))
    keys += fmt::format("cache-precision: {}\n", row.word("cache_precision", "fp8"));
  const std::string engine = replaced(folded(row.text("framework")), "tensorrt", "trt");
  if (!engine.empty() &&
      serving::usual_profile(gpu.generation, engine) == serving::usual_profile(gpu.generation))
    row.warn("'framework' is none of trtllm, vllm and sglang, so it picks no profile", warnings);
  if (!is_apart && row.has("prefill_workers"))
    row.warn("'mode' is aggregated, so the prefill columns have no effect", warnings);
  // TensorRT-LLM by default admits only what it can finish.
  if (engine == "trtllm") keys += "when-full: queue\n";
  keys += requests_of_row(row);
  double gpus = last.gpus();
  if (is_apart) {
    const RowPool first = prefill_pool(row, model.shape);
    keys += "prefill:\n" + indented(first.keys(input), "  ") + "decode:\n" + indented(last.keys(input), "  ");
    gpus += first.gpus();
  } else {
    keys += last.keys(input);
  }
  const std::string name = row.has("model") ? row.text("model") : model.yaml;
  ServingRun run{
      row.place(),
      row.has("id") ? row.text("id") : std::to_string(number),
      name,
      model.shape.has_experts(),
      fmt::format("{}, {}, tp {}, pp {}, dp {}, ep {}", name, is_apart ? "disaggregated" : "aggregated",
                  last.tensor, last.stages, last.groups, std::max(last.expert, 1U)),
      row.has("stack") ? row.text("stack") : engine,
      row.has("version") ? row.text("version") : ServingRun::unnamed_release,
      serving::usual_profile(gpu.generation, engine),
      serving::usual_profile(gpu.generation),
      false,
      row.has("requests"),
      row.measurement("ttft_ms", warnings),
      row.measurement("tpot_ms", warnings),
      network_of_row(row, gpu, gpus) + jobs_of_row("serving", keys)};
  make_room_if_needed(run, row);
  return run;
}

std::string with_names_of_columns(std::string message) {
  for (const auto& [key, columns] :
       {std::pair("'tensor-parallel'", "'tp' or 'prefill_tp'"),
        {"'pipeline-parallel'", "'pp' or 'prefill_pp'"},
        {"'attention-data-parallel'", "'attention_dp' or 'prefill_attention_dp'"},
        {"'expert-parallel'", "'moe_ep' or 'prefill_moe_ep'"},
        {"'max-requests'", "'batch'"},
        {"'clients'", "'concurrency'"},
        {"'count'", "'requests'"},
        {"'least'", "'input_tokens' or 'output_tokens'"},
        {"'most'", "'input_tokens' or 'output_tokens'"}})
    message = replaced(message, key, columns);
  return message;
}

}  // namespace

std::string ServingRun::scenario(const serving::Software& software) const {
  return yaml + row_job_indent + "software:\n" + constant_lines(software, row_job_indent + "  ");
}

Configuration ServingRun::configuration(const serving::Software& software, const std::string& backend) const {
  Configuration read;
  try {
    read = scenario_of_row(place, scenario(software), backend);
  } catch (const InputError& fault) {
    throw Error(fault.code(), with_names_of_columns(fault.what()));
  }
  if (serving::ServingWork::of(read.jobs[0]) == nullptr)
    throw InputError(
        place,
        "cannot be predicted by a program with a kind of job of its own named 'serving'; use orrery itself");
  return read;
}

std::vector<ServingRun> read_serving_runs(const std::vector<std::string>& paths, bool needs_times,
                                          Warnings& warnings) {
  std::vector<ServingRun> runs;
  for (const std::string& path : paths) {
    for (const RunCells& row : read_run_table(path, RunKind::serving)) {
      const ServingRun& run = runs.emplace_back(serving_run_of_row(row, runs.size() + 1, warnings));
      if (needs_times && run.measured_first_token_ms + run.measured_token_ms == 0)
        row.refuse("tpot_ms", "give a number above 0, or a 'ttft_ms'");
    }
  }
  return runs;
}

}  // namespace orrery
