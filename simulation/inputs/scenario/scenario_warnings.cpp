#include "simulation/inputs/scenario/scenario_warnings.h"

#include <fmt/core.h>

#include <algorithm>
#include <string>

#include "support/text/overlay.h"
#include "support/text/text.h"

namespace orrery {

bool any_job(const Configuration& configuration, bool WorkTraits::*trait) {
  return std::ranges::any_of(configuration.jobs,
                             [&](const JobDescription& job) { return job.work->traits().*trait; });
}

void warn_of_idle_system_keys(const Value& map, const Configuration& configuration) {
  Keys keys(map);
  const SystemConfig& system = configuration.system;
  const auto warn_if = [&](bool is_idle, std::initializer_list<const char*> names, const char* why) {
    for (const char* name : names) {
      const Value* value = is_idle ? keys.find(name) : nullptr;
      const bool is_off = value != nullptr && value->is_scalar() && parse_flag(value->text()) == false;
      if (value != nullptr && !is_off) value->warn(std::string("has no effect ") + why);
    }
  };
  const bool has_traces = any_job(configuration, &WorkTraits::runs_traces);
  warn_if(!has_traces,
          {"roofline-enabled", "peak-perf", "replay-only", "keep-stream-order", "concurrent-comm-nodes",
           "track-local-mem", "remote-memory", "per-node-custom-implementation"},
          "without a job of traces");
  warn_if(has_traces && !system.roofline, {"peak-perf"}, "unless 'roofline-enabled' is on");
  warn_if(system.admission == Admission::fixed, {"scheduling-policy", "intra-dimension-scheduling"},
          "while 'chunk-admission' is fixed");
  warn_if(
      std::ranges::all_of(system.algorithms, is_automatic) &&
          !system.may_choose([](const AlgorithmChoice& choice) { return !choice.is_automatic; }),
      {"collective-optimization", "preferred-dataset-splits", "active-chunks-per-dimension",
       "scheduling-policy", "intra-dimension-scheduling", "inter-dimension-scheduling", "chunk-admission"},
      "while every algorithm is auto");
  warn_if(system.bus.is_modelled, {"endpoint-delay"}, "while 'model-shared-bus' is on");
}

void warn_of_profile(const Value& profile, const Topology& topology, const Configuration& configuration) {
  const SystemConfig& system = configuration.system;
  const std::uint32_t first_level = logical_dimensions(configuration.network, topology)[0].size;
  if (!topology.traits().has_astra_sim_dimensions && topology.server_size() == 1 &&
      configuration.network.levels.empty()) {
    profile.warn(fmt::format(
        "was fitted to servers, but this topology has none, so each {} are taken for one; give it "
        "servers, or 'levels'",
        counted(first_level, "NPU")));
  }
  const bool has_several_servers = topology.npu_count() > std::max(topology.server_size(), first_level);
  if (has_several_servers && !system.across_servers.empty() && system.across_servers[0].needs_auto &&
      !system.may_choose(&AlgorithmChoice::is_automatic))
    profile.warn("covers groups across servers only under auto; add 'algorithm: auto' beside it for those");
}

void warn_of_algorithms_under_profile(Keys& keys, const SystemConfig& system) {
  if (!system.always_follows_nccl()) return;
  for (const char* name : {"algorithm", "all-reduce-implementation", "reduce-scatter-implementation",
                           "all-gather-implementation", "all-to-all-implementation"}) {
    const Value* given = keys.find(name);
    if (given == nullptr || given->as_json().find("\"auto\"") != std::string::npos) continue;
    given->warn(
        "gives way to the profile's NCCL across servers; to keep it where nothing was measured, add "
        "'needs-auto: true' to the profile's 'across-servers'");
  }
}

void warn_of_profile_on_preset(const Value& profile, const Preset& preset, bool is_in_system_file) {
  if (is_in_system_file) {
    profile.warn(
        "is in a system file, so the preset keeps its 'local-mem-bw' and its scale-up latency, which "
        "the profile's costs include; put the file's keys in the scenario's 'system'");
  }
  // A preset's name holds that of its shipped profile, such as dgx-h100.
  const std::string name = profile.text();
  const auto is_for = [&](const Preset& known) {
    return known.name.ends_with("-" + name) || known.name.starts_with(name + "-");
  };
  if (!is_for(preset) && std::ranges::any_of(presets(), is_for))
    profile.warn(
        fmt::format("was fitted to another GPU than that of {}; take that GPU's, or your own", preset.name));
}

void warn_of_keys_for_auto(const Value& scenario, const Topology& topology, const SystemConfig& system) {
  const bool has_auto = system.may_choose(&AlgorithmChoice::is_automatic);
  if (const Value* levels = find_path(scenario, "network.levels");
      levels != nullptr && has_auto && !topology.wiring_tiers().empty())
    levels->warn("are not followed by the algorithm auto, which knows this topology's wiring");
  for (const char* path : {"network.topology.reduces", "network.topology.scale-up.reduces"}) {
    if (const Value* reduces = find_path(scenario, path); reduces != nullptr && reduces->flag() && !has_auto)
      reduces->warn("is used only by the algorithm auto; give the system 'algorithm: auto'");
  }
}

void warn_of_fixed_trees(const Value& network, const Configuration& configuration) {
  const auto is_later_outage = [](const LinkFault& fault) {
    return fault.share == 0 && fault.from > Instant();
  };
  if (configuration.system.may_use_switches() && configuration.network.faults.any_change(is_later_outage)) {
    Keys(network).require("faults").warn(
        "take links down during the run, but in-network collectives keep the trees "
        "that they start with: one that needs such a link waits for its repair");
  }
}

}  // namespace orrery
