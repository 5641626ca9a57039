#pragma once

#include <set>
#include <string>
#include <vector>

#include "engine/ownership.h"
#include "network/bill/bill_config.h"
#include "network/network_description.h"
#include "system/system_config.h"
#include "workload/job_description.h"
#include "workload/mice/mice.h"

namespace orrery {

/// All inputs of a run except the traces. The root rank reads it from the files and broadcasts it.
struct Configuration {
  NetworkDescription network;
  SystemConfig system;
  std::vector<JobDescription> jobs;
  MiceDescription mice;
  BillConfig bill;
  /// The scenario file as JSON; empty for ASTRA-sim's files.
  std::string source;
  /// The MPI rank that the user chose for each NPU, and optionally each switch. If empty, the
  /// partitioner decides.
  Stretches partition;

  /// The input files, apart from the partition file. Only the root rank has this list.
  std::set<std::string> files;
  /// If the scenario has a `machine`: what its preset gives, as JSON, and the result of the scenario's own
  /// keys over that, as YAML for the user. Only the root rank has these.
  std::string preset_keys;
  std::string expansion;
  /// What a scenario's jobs were told of their machine. Only the root rank has it.
  MachineOutline outline;

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, network, system, jobs, mice, bill, source, partition);
  }
};

}  // namespace orrery
