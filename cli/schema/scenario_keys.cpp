#include "cli/schema/scenario_keys.h"

#include <algorithm>

#include "network/topology/topology_description.h"
#include "simulation/inputs/key_catalogue.h"
#include "system/collective.h"
#include "system/collectives/algorithm_registry.h"
#include "workload/accounting/parallel_kind.h"
#include "workload/gpus/gpu.h"
#include "workload/models/model_presets.h"
#include "workload/serving/setup.h"

namespace orrery {
namespace {

KeyTree section_tree(const std::string& name) {
  static const std::vector<KeySection> catalogue = key_catalogue();
  const auto section = std::ranges::find(catalogue, name, &KeySection::name);
  if (section == catalogue.end())
    throw std::logic_error("the schema names the unknown section '" + name + "'");
  return key_tree(section->keys);
}

void suggest(KeyNode& key, const std::vector<std::string_view>& names) {
  key.suggestions.assign(names.begin(), names.end());
}

KeyTree network_tree() {
  KeyTree network = section_tree("network");
  for (const char* name : {"faults", "packet", "flit", "flow"})
    key_at(network, name).parts = section_tree(name);
  std::vector<std::string> routings;
  for (const TopologyType& type : topology_types().all()) {
    std::ranges::copy_if(type.routings, std::back_inserter(routings),
                         [&](const std::string& name) { return std::ranges::count(routings, name) == 0; });
  }
  key_at(network, "routing").help.value = as::one_of(routings).description;
  return network;
}

KeyTree system_tree() {
  KeyTree system = section_tree("system-file");
  add_keys(system, section_tree("system"));
  key_at(system, "remote-memory").parts = section_tree("remote-memory");
  std::vector<std::string_view> algorithms = algorithm_names();
  algorithms.emplace_back("auto");
  suggest(key_at(system, "algorithm"), algorithms);
  KeyTree protocol = section_tree("protocol");
  suggest(key_at(protocol, "algorithm"), algorithms);
  for (const std::string_view kind : collective_names) {
    const std::string name(kind);
    suggest(key_at(system, name + "-implementation"), algorithms);
    key_at(system, "protocols")
        .parts.push_back({{name, "a list of maps", "none", "The protocols of that kind"}, protocol});
  }
  return system;
}

void suggest_presets(KeyTree& job) {
  suggest(key_at(job, "model"), model_names());
  suggest(key_at(job, "model.like"), model_names());
  suggest(key_at(job, "gpu.like"), gpu_names());
}

void complete_training(KeyTree& training) {
  suggest_presets(training);
  KeyNode& overlap = key_at(training, "overlap");
  for (const std::string_view kind : parallel_kind_names)
    overlap.parts.push_back(
        {{std::string(kind), "`on`, `off` or a share", overlap.help.fallback, overlap.help.meaning}});
}

void complete_serving(KeyTree& job) {
  suggest_presets(job);
  for (const char* pool : {"prefill", "decode"})
    key_at(job, pool).parts = key_tree(serving::Pool().keys().help());
}

bool holds_key(const KeyTree& tree, const char* name) {
  return std::ranges::any_of(tree, [&](const KeyNode& key) { return key.help.name == name; });
}

}  // namespace

KeyTree scenario_keys() {
  KeyTree scenario = section_tree("scenario");
  for (const char* name : {"machine", "mice", "bill"}) key_at(scenario, name).parts = section_tree(name);
  key_at(scenario, "network").parts = network_tree();
  key_at(scenario, "system").parts = system_tree();
  return scenario;
}

KeyTree topology_keys(const std::string& type) { return section_tree("topology." + type); }

KeyTree job_keys(const std::string& kind) {
  KeyTree job = section_tree("job");
  add_keys(job, section_tree("job." + kind));
  // A program's own kind may have taken one of these names.
  const auto is_built_in = [&](const char* name, const char* telling_key) {
    return kind == name && holds_key(key_at(job, name).parts, telling_key);
  };
  if (is_built_in("training", "flash-attention")) complete_training(key_at(job, kind).parts);
  if (is_built_in("serving", "cache-precision")) complete_serving(key_at(job, kind).parts);
  return job;
}

}  // namespace orrery
