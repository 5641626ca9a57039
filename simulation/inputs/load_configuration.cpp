#include "simulation/inputs/load_configuration.h"

#include <fmt/core.h>

#include <algorithm>

#include "engine/sync/broadcast.h"
#include "engine/sync/host_copy.h"
#include "network/backend_models.h"
#include "network/network_keys.h"
#include "network/topology/graph/graph_topology.h"
#include "partitions/partition_file.h"
#include "simulation/inputs/ai_factory/factory_scenario.h"
#include "simulation/inputs/astra_sim/astra_sim_files.h"
#include "simulation/inputs/scenario/scenario.h"
#include "simulation/inputs/settings.h"
#include "support/input_log.h"
#include "workload/npu_range.h"

namespace orrery {
namespace {

Configuration read_files(const Inputs& inputs, Warnings& warnings, const TopologyEdit& edit) {
  const auto edited = [&](Configuration read) {
    if (edit) edit(*read.network.topology.design);
    return read;
  };
  if (inputs.scenario.empty()) return edited(read_astra_sim_files(inputs, warnings));
  const Value file = read_yaml_file(inputs.scenario);
  return is_factory_scenario(file)
             ? edited(read_factory_scenario(with_settings(file, read_settings(inputs), 0), inputs, warnings))
             : read_scenario(file, inputs, warnings, edit);
}

void choose_traced_npus(const std::string& list, Configuration& configuration) {
  const NpuId npus = make_topology(configuration.network.topology)->npu_count();
  const Value ranges = Setting::parse_option("[" + list + "]", "--trace-npus");
  configuration.system.record_timeline = true;
  for (const Value& range : ranges.items())
    configuration.system.timeline_npus.push_back(read_npu_range(range, npus));
}

void warn_of_idle_options(const NetworkDescription& network, Warnings& warnings) {
  for (const Value& options : network.backend_options) {
    if (&options != own_backend_options(network)) options.warn(no_effect_on(network));
  }
  const auto* graph = dynamic_cast<const GraphShape*>(network.topology.design.get());
  const auto is_lossy = [](const LinkSpec& link) { return link.error_rate > 0; };
  if ((!model_of(network).reads("packet") || model_of(network).reads("flow")) &&
      std::ranges::any_of(make_topology(network.topology)->link_kinds(), is_lossy)) {
    warnings.add(
        fmt::format("{}: the error rates of its links have no effect on the {} backend; only the packet "
                    "backend loses anything",
                    graph != nullptr ? graph->path : network.topology.type, network.backend));
  }
}

Configuration read_configuration(const Inputs& inputs, int ranks, Warnings& warnings,
                                 const TopologyEdit& edit) {
  InputLog log;
  const WarningScope scope(warnings);
  Configuration configuration = read_files(inputs, warnings, edit);
  configuration.files = log.paths;
  SystemConfig& system = configuration.system;
  system.queues_per_dimension = inputs.queues_per_dimension;
  system.rendezvous = inputs.rendezvous;
  system.injection_scale = inputs.injection_scale;
  system.compute_scale = inputs.compute_scale;
  system.communication_scale = inputs.communication_scale;
  warn_of_idle_options(configuration.network, warnings);
  if (!inputs.traced_npus.empty()) choose_traced_npus(inputs.traced_npus, configuration);
  if (!inputs.partition.empty()) {
    configuration.partition =
        read_partition_file(inputs.partition, *make_topology(configuration.network.topology), ranks);
  }
  return configuration;
}

}  // namespace

Configuration load_configuration(const Ranks& ranks, const Inputs& inputs, int planned_ranks,
                                 Warnings& warnings, const TopologyEdit& edit) {
  Configuration configuration;
  ranks.agree([&] {
    if (ranks.is_root()) configuration = read_configuration(inputs, planned_ranks, warnings, edit);
  });
  broadcast(ranks, configuration);
  if (auto* graph = dynamic_cast<GraphShape*>(configuration.network.topology.design.get()))
    graph->tables = copy_to_each_host(ranks, graph->tables);
  if (NetworkDescription& network = configuration.network; !network.faults.drawn().empty())
    network.faults.count_drawn(ranks, *make_topology(network.topology));
  return configuration;
}

}  // namespace orrery
