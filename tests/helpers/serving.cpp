#include "tests/helpers/serving.h"

#include <numeric>

#include "simulation/inputs/scenario/scenario.h"
#include "tests/helpers/dice.h"
#include "workload/serving/serving_work.h"

namespace orrery::test {
namespace {

std::string draw_pool(Dice& dice, std::uint32_t most_gpus, bool has_experts) {
  const std::uint32_t tensor = dice.pick({1U, 2U, 4U});
  const std::uint32_t groups = has_experts ? dice.between(1, most_gpus / tensor / 2 + 1) : 1;
  const std::uint32_t stages = dice.between(1, std::min(most_gpus / tensor / groups, 3U));
  return fmt::format(
      "replicas: {}, tensor-parallel: {}, attention-data-parallel: {}, pipeline-parallel: {}, "
      "max-tokens: {}, max-requests: {}, chunked-prefill: {}, when-full: {}, cache-tokens: {}",
      dice.between(1, std::min(most_gpus / tensor / groups / stages, 3U)), tensor, groups, stages,
      dice.pick({16, 64, 512}), dice.pick({2, 5, 16}), !dice.one_in(4),
      dice.pick({"preempt", "preempt", "queue"}), dice.pick({96, 128, 2000}));
}

}  // namespace

std::string plain_software() {
  std::string keys = "like: first-guess, iteration-overhead: 1ms, response-lag: 1%";
  for (const ProfileConstant<serving::Software>& constant : serving::Software::constants()) {
    if (constant.unit == ConstantUnit::time && constant.member != &serving::Software::iteration_ns)
      keys += fmt::format(", {}: 0", constant.name);
  }
  return "{" + keys + "}";
}

std::string serving_job(const std::string& keys, const std::string& job_keys) {
  const auto unless_given = [&](const std::string& key, const std::string& value) {
    return keys.find(key + ":") == std::string::npos ? key + ": " + value + ", " : "";
  };
  return fmt::format("{{{}name: s, serving: {{gpu: h100, {}{}{}}}}}", job_keys.empty() ? "" : job_keys + ", ",
                     unless_given("model", "{" + small_model + "}"),
                     unless_given("software", plain_software()), keys);
}

Results serve_alone(std::uint32_t npus, const std::string& keys) {
  return Study()
      .scenario(
          scenario_of(instant_network(std::max(npus, 2U)), serving_job(keys, fmt::format("npus: {}", npus))))
      .run_alone();
}

serving::Setup serving_setup_of(std::uint32_t npus, const std::string& keys) {
  Warnings dropped;
  const WarningScope scope(dropped);
  const Configuration read =
      read_scenario(parse_yaml(scenario_of(instant_network(npus), serving_job(keys)), "a test"), {}, dropped);
  return serving::ServingWork::of(read.jobs[0])->setup;
}

std::string draw_serving(std::uint64_t seed) {
  Dice dice(seed);
  const bool has_experts = dice.one_in(2);
  std::string keys = fmt::format("model: {{{}}}, ", has_experts ? small_experts : small_model);
  if (dice.one_in(2)) {
    keys += draw_pool(dice, 16, has_experts);
  } else {
    keys += "prefill: {" + draw_pool(dice, 8, has_experts) + "}";
    keys += ", decode: {" + draw_pool(dice, 8, has_experts) + "}";
  }
  keys += fmt::format(", router: {}", dice.pick({"least-loaded", "round-robin", "prefix"}));
  keys += fmt::format(", page-tokens: {}", dice.pick({1, 4, 16}));
  keys += fmt::format(", deduplicate: {}", dice.one_in(2));
  const char* arrivals =
      dice.pick({"clients: 12", "clients: 3, think-time: 1ms", "rate: 3000/s, arrival-cv: 2"});
  return keys +
         fmt::format(
             ", requests: {{{}, count: 20, input: {{least: 1, most: 70}}, output: {{mean: 10, most: 25}}{}}}",
             arrivals, dice.one_in(2) ? ", prefix: 34, prefixes: 3" : "");
}

double mean_of(const Integers& values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

}  // namespace orrery::test
