#include "partitions/configuration.h"

#include "engine/archive.h"
#include "network/network_file.h"
#include "partitions/partition_file.h"
#include "system/system_file.h"
#include "workload/algorithms/algorithm_files.h"

namespace orrery {
namespace {

Configuration read_configuration(const Inputs& inputs, int ranks, Warnings& warnings) {
  Configuration configuration;
  configuration.network = read_network_file(read_yaml_file(inputs.network), warnings);
  if (!inputs.backend.empty()) configuration.network.backend = inputs.backend;
  const std::unique_ptr<Topology> topology = make_topology(configuration.network);

  const Value system_file = read_json_file(inputs.system);
  Keys keys(system_file);
  configuration.system = read_system_keys(keys, topology->logical_dimensions().size(), warnings);
  configuration.system.custom = read_custom_algorithms(keys, warnings);
  keys.warn_of_unused(warnings);
  if (!inputs.remote_memory.empty()) {
    configuration.system.remote_memory =
        read_remote_memory(read_json_file(inputs.remote_memory), topology->npu_count(), warnings);
  }
  configuration.system.rendezvous = inputs.rendezvous;
  configuration.system.compute_scale = inputs.compute_scale;
  configuration.system.communication_scale = inputs.communication_scale;
  configuration.system.queues_per_dimension = inputs.queues_per_dimension;
  configuration.system.injection_scale = inputs.injection_scale;

  configuration.traces = locate_traces(inputs.workload, inputs.same_trace, topology->npu_count(), warnings);
  if (!inputs.groups.empty()) {
    configuration.traces.groups = read_group_file(read_json_file(inputs.groups), topology->npu_count());
  }
  if (!inputs.partition.empty())
    configuration.partition = read_partition_file(inputs.partition, *topology, ranks);
  return configuration;
}

}  // namespace

Configuration load_configuration(const Ranks& ranks, const Inputs& inputs, int planned_ranks,
                                 Warnings& warnings) {
  Configuration configuration;
  ranks.agree([&] {
    if (ranks.is_root()) configuration = read_configuration(inputs, planned_ranks, warnings);
  });
  broadcast(ranks, configuration);
  return configuration;
}

}  // namespace orrery
