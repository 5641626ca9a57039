#include "simulation/inputs/inputs.h"

#include <fmt/core.h>

namespace orrery {

std::vector<std::string> arguments_of(const Inputs& inputs) {
  const Inputs defaults;
  std::vector<std::string> words;
  const auto add = [&](const char* option, auto member) {
    if (inputs.*member != defaults.*member) words.push_back(fmt::format("--{}={}", option, inputs.*member));
  };
  add("scenario", &Inputs::scenario);
  add("workload-configuration", &Inputs::workload);
  add("system-configuration", &Inputs::system);
  add("network-configuration", &Inputs::network);
  add("logical-topology-configuration", &Inputs::logical_topology);
  add("network-topology", &Inputs::network_topology);
  add("comm-group-configuration", &Inputs::groups);
  add("remote-memory-configuration", &Inputs::remote_memory);
  add("same-trace", &Inputs::same_trace);
  add("num-passes", &Inputs::passes);
  add("workload-dialect", &Inputs::dialect);
  add("backend", &Inputs::backend);
  add("num-queues-per-dim", &Inputs::queues_per_dimension);
  add("rendezvous-protocol", &Inputs::rendezvous);
  add("injection-scale", &Inputs::injection_scale);
  add("compute-scale", &Inputs::compute_scale);
  add("comm-scale", &Inputs::communication_scale);
  if (inputs.seed) words.push_back(fmt::format("--seed={}", *inputs.seed));
  for (const std::string& setting : inputs.settings) words.push_back("--set=" + setting);
  return words;
}

}  // namespace orrery
