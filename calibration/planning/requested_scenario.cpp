#include "calibration/planning/requested_scenario.h"

#include <fmt/core.h>

#include <algorithm>

#include "calibration/planning/scenario_edits.h"
#include "simulation/inputs/ai_factory/factory_scenario.h"
#include "simulation/inputs/machines/machine.h"
#include "simulation/inputs/scenario/scenario.h"
#include "support/text/overlay.h"
#include "support/text/text.h"
#include "workload/gpus/gpu.h"

namespace orrery::planning {
namespace {

constexpr std::string_view rack_preset = "gb200-nvl72";

Value with_option(const Value& scenario, const std::string& path, const std::string& yaml,
                  const char* option) {
  return Overlay::of(scenario, map_with(path, yaml, option));
}

/// Its own preset, or else the first of its generation with its own rate of NVLink.
Value with_machine_of(const Value& scenario, const Gpu& gpu) {
  const auto likeness = [&](const Preset& preset) {
    const Gpu* own = find_gpu(preset.gpu);
    if (own == nullptr || own->generation != gpu.generation) return 0;
    return own == &gpu ? 3 : 1 + static_cast<int>(own->name.starts_with("gb") == gpu.name.starts_with("gb"));
  };
  const Preset& preset = *std::ranges::max_element(presets(), {}, likeness);
  const Value named = with_option(scenario, "machine.preset", preset.name, "--gpu");
  return find_gpu(preset.gpu)->scale_up == gpu.scale_up
             ? named
             : with_option(named, "network.topology.scale-up.bandwidth", fmt::format("{}GB/s", gpu.scale_up),
                           "--gpu");
}

Value with_requested_machine(const Request& request) {
  Value scenario = request.scenario.empty() ? Setting::parse_option("{}", "the command line")
                                            : read_yaml_file(request.scenario);
  if (is_factory_scenario(scenario))
    throw InputError({request.scenario},
                     "is an AI Factory file, which has no model to plan for; give a scenario");
  if (!request.machine.empty()) return with_option(scenario, "machine.preset", request.machine, "--machine");
  if (!request.scenario.empty()) return scenario;
  if (request.gpu.empty())
    throw Error(ExitCode::bad_input,
                "there is no machine to plan for; give --gpu or --machine with --gpus, or --scenario");
  const Gpu* gpu = find_gpu(request.gpu);
  if (gpu == nullptr)
    throw InputError({"--gpu"},
                     in_quotes(request.gpu) + " is no preset; " + offer_choices(request.gpu, gpu_names()));
  return with_machine_of(scenario, *gpu);
}

std::string kind_of_job(const Value& job) {
  for (const char* kind : {"training", "serving"}) {
    if (job.is_map() && Keys(job).find(kind) != nullptr) return kind;
  }
  return {};
}

/// The first job of the request's kind and name. Without one, a new job takes the place of all.
void choose_job(const Request& request, Question& question) {
  const Value* jobs = find_path(question.scenario, "jobs");
  for (; jobs != nullptr && question.job < jobs->items().size(); ++question.job) {
    const Value& job = jobs->items()[question.job];
    question.kind = kind_of_job(job);
    if (question.kind.empty() || (!request.kind.empty() && request.kind != question.kind)) continue;
    const Value* name = Keys(job).find("name");
    if (request.job.empty() || (name != nullptr && name->text() == request.job)) return;
  }
  if (!request.job.empty())
    throw InputError({"--job"},
                     in_quotes(request.job) +
                         " is no job of the scenario that can be planned; name one that trains or serves");
  if (request.kind.empty()) {
    throw Error(
        ExitCode::bad_input,
        "there is no job to plan; give --model with --global-batch and --sequence, or with --input-tokens, "
        "--output-tokens and an objective; or a --scenario that trains or serves");
  }
  if (jobs != nullptr)
    jobs->warn("are left out, since none is a " + request.kind + " job; only the machine is used");
  if (jobs != nullptr && find_path(question.scenario, "mice") != nullptr)
    question.scenario = with_path(question.scenario, "mice", "null");
  question.job = 0;
  question.kind = request.kind;
  question.scenario =
      with_option(question.scenario, "jobs", "[{" + request.kind + ": {}}]", "the command line");
}

/// Layouts come in powers of two, so a job that does not fill racks of 72 takes 64 GPUs of each. On other
/// presets it may leave a part of its last server idle.
void set_size(std::uint32_t gpus, Question& question) {
  constexpr std::uint32_t rack = 72;
  constexpr std::uint32_t used_of_rack = 64;
  const Value& jobs = Keys(question.scenario).require("jobs");
  const Value* preset = find_path(question.scenario, "machine.preset");
  std::string job_keys = fmt::format("npus: {}", gpus);
  if (preset != nullptr && jobs.items().size() == 1) {
    const bool is_spread = folded(preset->text()) == folded(rack_preset) && gpus % rack != 0;
    const bool has_own_size = Keys(jobs.items()[0]).find("npus") != nullptr;
    const char* key =
        find_path(question.scenario, "machine.npus") != nullptr ? "machine.npus" : "machine.gpus";
    question.scenario = with_option(question.scenario, key, std::to_string(gpus), "--gpus");
    const std::uint32_t unit = is_spread ? used_of_rack : size_key_of(question.scenario).unit;
    const std::uint32_t size = (gpus + unit - 1) / unit * (is_spread ? rack : unit);
    if (size == gpus && !has_own_size) return;
    question.scenario = with_option(question.scenario, key, std::to_string(size), "--gpus");
    if (is_spread) job_keys += ", placement: spread";
  }
  question.scenario =
      with_job_keys(question.scenario, question.job, Setting::parse_option("{" + job_keys + "}", "--gpus"));
}

/// Finalists need contention, and packets would take hours.
void set_backend(const std::string& chosen, Question& question) {
  const Value* given = find_path(question.scenario, "network.backend");
  if (given != nullptr && chosen.empty()) {
    if (Setting::gave(*given)) return;
    if (folded(given->text()) != "flow")
      given->warn("gives way to flow in a plan; give --backend to keep it");
  }
  question.scenario =
      with_option(question.scenario, "network.backend", chosen.empty() ? "flow" : chosen, "--backend");
}

void require_subject(const Question& question) {
  const Value keys = question.keys_with({});
  const auto require = [&](const char* path, const char* option) {
    if (find_path(keys, path) == nullptr)
      throw Error(ExitCode::bad_input, fmt::format("a plan for {} needs {}; give it", question.kind, option));
  };
  require("model", "--model");
  if (question.kind == "training") {
    require("global-batch", "--global-batch");
    require("sequence", "--sequence");
    return;
  }
  require("objectives", "--first-token or --each-token, or the job's 'objectives'");
  if (find_path(keys, "requests.trace") != nullptr) return;
  require("requests.input", "--input-tokens");
  require("requests.output", "--output-tokens");
}

}  // namespace

Question requested_scenario(const Request& request) {
  Question question;
  question.scenario = with_requested_machine(request);
  if (request.scenario.empty() && request.gpus == 0)
    throw Error(ExitCode::bad_input, "the machine has no size; give --gpus");
  choose_job(request, question);
  if (request.gpus > 0) set_size(request.gpus, question);
  std::vector<Request::JobOption> options = request.job_options;
  if (!request.gpu.empty()) options.push_back({"--gpu", "gpu", request.gpu});
  for (const auto& [option, path, value] : options)
    question.scenario =
        with_job_keys(question.scenario, question.job, map_with(question.kind + "." + path, value, option));

  Inputs inputs;
  inputs.scenario = "a scenario";
  inputs.settings = request.settings;
  inputs.backend = request.backend;
  if (const std::vector<Setting> left = apply_settings(question.scenario, inputs); !left.empty())
    throw InputError(left[0].place(),
                     "changes the system file, which the plan's scenario only names; change that file");
  set_backend(request.backend, question);
  const Value& jobs = Keys(question.scenario).require("jobs");
  if (question.job >= jobs.items().size() || kind_of_job(jobs.items()[question.job]) != question.kind)
    throw InputError({"--set"}, "moves or removes the job to plan; make that change in the scenario");
  require_subject(question);
  return question;
}

}  // namespace orrery::planning
