#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <vector>

#include "engine/ranks.h"
#include "network/network_description.h"
#include "partitions/inputs.h"
#include "system/system_config.h"
#include "workload/job_description.h"
#include "workload/mice.h"

namespace orrery {

/// Everything about a run but the traces, resolved from its files.
struct Configuration {
  NetworkDescription network;
  SystemConfig system;
  std::vector<JobDescription> jobs;
  MiceDescription mice;
  /// The scenario file as JSON; empty for ASTRA-sim's files.
  std::string source;
  /// The user's rank for each NPU, and perhaps each switch. Empty leaves it to the partitioner.
  std::vector<std::int32_t> partition;

  /// The files that it was read from, but the partition's. Only the root has them.
  std::set<std::string> files;

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, network, system, jobs, mice, source, partition);
  }
};

/// Collective. The root reads the files and sends the result to the others. A partition file is checked
/// against `planned_ranks`.
Configuration load_configuration(const Ranks& ranks, const Inputs& inputs, int planned_ranks,
                                 Warnings& warnings);

/// The settings with their defaults filled in, as JSON. It leaves out the partition, which changes no result.
std::string resolved_json(const Configuration& configuration);

}  // namespace orrery
