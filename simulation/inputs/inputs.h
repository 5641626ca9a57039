#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace orrery {

/// What the command line says to simulate. An empty path means none.
struct Inputs {
  /// A scenario file, which replaces all of ASTRA-sim's files.
  std::string scenario;
  std::string workload;
  std::string system;
  std::string network;
  /// For an ns-3 configuration.
  std::string logical_topology;
  std::string network_topology;
  std::string groups;
  std::string remote_memory;
  std::string partition;
  /// Every NPU runs the one trace that `workload` names.
  bool same_trace = false;
  /// Empty leaves the choice to the input files.
  std::string backend;
  std::optional<std::uint64_t> seed;
  std::uint32_t queues_per_dimension = 1;
  bool rendezvous = false;
  double injection_scale = 1;
  double compute_scale = 1;
  double communication_scale = 1;
  /// Each is `KEY=VALUE`; see Setting.
  std::vector<std::string> settings = {};
  /// Such as `0,4-7`: these NPUs, and no others, record their operations.
  std::string traced_npus = {};
  /// For a text workload. An empty dialect is told from the file.
  std::uint32_t passes = 1;
  std::string dialect = {};
  /// Set by a checkpoint: what the scenario's `machine` stood for when its run began, which a later release's
  /// preset must not change.
  std::string preset_keys = {};
  /// Likewise, each job's `JobWork::software_keys`.
  std::vector<std::string> software_keys = {};
};

/// The command-line options that reproduce the results. The partition and the traced NPUs are left
/// out.
std::vector<std::string> arguments_of(const Inputs& inputs);

}  // namespace orrery
