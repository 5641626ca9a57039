#include "tests/helpers/training.h"

#include <algorithm>

#include "simulation/inputs/scenario/scenario.h"
#include "tests/helpers/dice.h"
#include "workload/training/training_work.h"

namespace orrery::test {

std::string instant_network(std::uint32_t npus) {
  return fmt::format(
      "topology: {{type: leaf-spine, leaves: 1, npus-per-leaf: {}, bandwidth: 1000000TB/s, latency: 1ns}}",
      npus);
}

std::string slow_servers(std::uint32_t npus, const std::string& backend) {
  return fmt::format(
      "backend: {}, topology: {{type: leaf-spine, leaves: {}, npus-per-leaf: 4, npus-per-server: 4, "
      "scale-up: {{bandwidth: 8GB/s, latency: 50us}}, bandwidth: 2GB/s, latency: 50us}}",
      backend, npus / 4);
}

std::string training_job(const std::string& keys, const std::string& software, const std::string& job_keys) {
  return fmt::format("{{{}name: t, training: {{gpu: h100, software: {{like: first-guess{}}}, {}}}}}",
                     job_keys.empty() ? "" : job_keys + ", ", software.empty() ? "" : ", " + software, keys);
}

TrainingSetup setup_of(std::uint32_t npus, const std::string& keys) {
  Warnings dropped;
  const WarningScope scope(dropped);
  const std::string network =
      npus % 8 == 0 ? fmt::format(
                          "topology: {{type: dimensions, dimensions: [{{shape: switch, size: 8, {0}}}, "
                          "{{shape: switch, size: {1}, {0}}}]}}",
                          plain_links, npus / 8)
                    : instant_network(npus);
  const Configuration read =
      read_scenario(parse_yaml(scenario_of(network, training_job(keys)), "a test"), {}, dropped);
  return TrainingWork::of(read.jobs[0])->setup();
}

std::string draw_layout(std::uint64_t seed, std::uint32_t npus, bool is_even) {
  Dice dice(seed);
  const auto degree = [&](std::uint32_t most) { return std::min(1U << dice.below(3), most); };
  const std::uint32_t stages = degree(npus);
  const std::uint32_t tensor = degree(npus / stages);
  const std::uint32_t context = std::min(dice.between(1, 2), npus / stages / tensor);
  const std::uint32_t replicas = npus / stages / tensor / context;
  const bool has_experts = dice.one_in(2);
  const std::string schedule =
      stages == 1 ? "1f1b" : dice.pick({"gpipe", "1f1b", "interleaved", "zero-bubble", "dualpipe"});
  const std::uint32_t micro_batches = schedule == "dualpipe" ? 2 * stages : dice.between(1, 5);
  std::string keys = fmt::format(
      "model: {{{}, tied-embeddings: {}}}, sequence: 32, global-batch: {}, tensor-parallel: {}, "
      "context-parallel: {}, pipeline-parallel: {}, schedule: {}, zero: {}, shard-group: {}, reshard: {}, "
      "sequence-parallel: {}, recompute: {}, precision: {}, merge-collectives: {}, overlap: {}",
      has_experts ? small_experts + ", dense-layers: 1, shared-feed-forward: 128" : small_model,
      dice.one_in(2), replicas * micro_batches, tensor, context, stages, schedule, dice.below(4),
      dice.one_in(2) ? replicas * context : degree(replicas * context), dice.one_in(2), dice.one_in(2),
      dice.pick({"none", "selective", "full"}), dice.pick({"bf16", "fp8"}), dice.one_in(2),
      dice.pick({"on", "off", "60%"}));
  const std::uint32_t expert = std::min(1U << dice.below(4), npus / stages);
  if (has_experts) {
    keys += fmt::format(", expert-parallel: {}, expert-tensor-parallel: {}, deduplicate: {}", expert,
                        degree(npus / stages / expert), dice.one_in(2));
  }
  if (is_even) return keys;
  if (has_experts && expert > 1) keys += ", expert-imbalance: 1.5";
  keys += ", order: ";
  for (const std::uint32_t kind : dice.shuffled(5))
    keys += std::array{"tp-", "cp-", "ep-", "dp-", "pp-"}.at(kind);
  return keys.substr(0, keys.size() - 1);
}

}  // namespace orrery::test
