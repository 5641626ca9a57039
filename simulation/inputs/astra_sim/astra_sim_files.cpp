#include "simulation/inputs/astra_sim/astra_sim_files.h"

#include <fmt/core.h>

#include <filesystem>
#include <optional>

#include "simulation/inputs/astra_sim/network_file.h"
#include "simulation/inputs/astra_sim/version_1_files.h"
#include "simulation/inputs/ns3/ns3_file.h"
#include "simulation/inputs/scenario/scenario.h"
#include "simulation/inputs/settings.h"
#include "support/text/text.h"
#include "support/text/text_file.h"
#include "workload/chakra/trace_job.h"
#include "workload/chakra/trace_paths.h"
#include "workload/jobs/job_kinds.h"

namespace orrery {
namespace {

/// None if there is neither a file nor a setting for it.
std::optional<Value> read_optional_file(const std::string& path, const std::vector<Setting>& settings) {
  if (path.empty() && settings.empty()) return std::nullopt;
  return with_settings(path.empty() ? Setting::parse_option("{}", "--set") : read_json_file(path), settings,
                       1);
}

/// ASTRA-sim does not open a group file with "empty" anywhere in its path, so scripts name ones that do not
/// exist or hold nothing.
std::vector<GroupDefinition> read_groups(const std::string& path, NpuId npus, Warnings& warnings) {
  if (path.empty()) return {};
  if (path.find("empty") != std::string::npos &&
      (!file_exists(path) || trimmed(read_text_file(path)).empty())) {
    if (!std::filesystem::path(path).filename().string().starts_with("empty"))
      warnings.add(
          path + ": is missing or blank, and has 'empty' in its path, so as in ASTRA-sim it means no groups");
    return {};
  }
  return read_group_file(read_json_file(path), npus);
}

NetworkDescription read_network(const Value& file, Warnings& warnings) {
  return is_version_1_network(file) ? read_version_1_network(file, warnings)
                                    : read_network_file(file, warnings);
}

/// Any file that is not named as a trace, or given as one by `--same-trace`.
bool is_text_workload(const Inputs& inputs) {
  const std::string& path = inputs.workload;
  if (!file_exists(path) || file_exists(trace_path(trace_prefix(path), 0)) || path.ends_with(".et") ||
      path.ends_with(".gz"))
    return false;
  return !inputs.same_trace || path.ends_with(".txt");
}

/// As the job of a scenario would say it.
void give_text_workload(JobDescription& job, const Inputs& inputs, std::uint32_t first_level) {
  JsonWriter json;
  json.object([&] {
    json.key("steps").value(inputs.passes);
    json.key(text_workload_kind().name).object([&] {
      json.key("file").value(inputs.workload);
      if (!inputs.dialect.empty()) json.key("dialect").value(inputs.dialect);
    });
  });
  job.kind = text_workload_kind().name;
  job.work = text_workload_kind().make();
  job.work->keys({job.npus, 0, {inputs.workload}, first_level})
      .read(parse_json(json.take(), "the command line"));
}

void warn_of_idle_inputs(const Inputs& inputs, const SystemConfig& system, Warnings& warnings) {
  const auto warn_if = [&](bool is_given, const char* what) {
    if (is_given) warnings.add(fmt::format("{}: {} has no effect on a text workload", inputs.workload, what));
  };
  warn_if(!inputs.groups.empty(), "--comm-group-configuration");
  warn_if(inputs.same_trace, "--same-trace");
  warn_if(system.roofline, "'roofline-enabled'");
  warn_if(system.replay_only, "'replay-only'");
  warn_if(system.track_memory, "'track-local-mem'");
}

}  // namespace

Configuration read_astra_sim_files(const Inputs& inputs, Warnings& warnings) {
  const std::vector<Setting> settings = read_settings(inputs);
  Configuration configuration;
  const bool is_ns3 = is_ns3_file(inputs.network);
  if (!is_ns3 && !inputs.network_topology.empty()) {
    throw InputError(
        {inputs.network},
        "is not an ns-3 configuration, so it has its own topology; leave out --network-topology");
  }
  const std::vector<Setting> of_network = settings_of(settings, "network");
  configuration.network =
      is_ns3 ? read_ns3_file(inputs.network, inputs.network_topology, warnings, of_network)
             : read_network(with_settings(read_yaml_file(inputs.network), of_network, 1), warnings);
  if (const auto file =
          read_optional_file(inputs.logical_topology, settings_of(settings, "logical-topology")))
    read_logical_topology(*file, configuration.network, warnings);
  if (is_ns3 && inputs.backend == "flow") {
    warnings.add(
        inputs.network +
        ": the flow backend has no error rates, pauses or queue samples, and writes only FCT_OUTPUT_FILE");
  } else if (is_ns3 && !inputs.backend.empty() && inputs.backend != "packet") {
    warnings.add(inputs.network + ": only its topology and LINK_DOWN count for the " + inputs.backend +
                 " backend, and its output files are not written");
  }
  if (!inputs.backend.empty()) configuration.network.backend = inputs.backend;
  configuration.network.seed = inputs.seed.value_or(0);
  const std::unique_ptr<Topology> topology = make_topology(configuration.network.topology);
  const NpuId npus = topology->npu_count();

  const Value system_file =
      with_settings(read_system_file(inputs.system), settings_of(settings, "system"), 1);
  Keys keys(system_file);
  const std::vector<LogicalDimension> dimensions = logical_dimensions(configuration.network, *topology);
  configuration.system = read_system(keys, dimensions.size(), warnings);
  keys.warn_of_unused(warnings);
  if (const auto file = read_optional_file(inputs.remote_memory, settings_of(settings, "remote-memory")))
    configuration.system.remote_memory = read_remote_memory(*file, npus, warnings);

  JobDescription& job = configuration.jobs.emplace_back();
  job.npus = npus;
  if (is_text_workload(inputs)) {
    give_text_workload(job, inputs, dimensions[0].size);
    warn_of_idle_inputs(inputs, configuration.system, warnings);
    return configuration;
  }
  if (inputs.passes != 1 || !inputs.dialect.empty())
    warnings.add(inputs.workload + ": --num-passes and --workload-dialect have no effect on Chakra traces");
  TraceSet traces = locate_traces(inputs.workload, inputs.same_trace, npus);
  traces.groups = read_groups(inputs.groups, npus, warnings);
  give_traces(job, std::move(traces));
  return configuration;
}

}  // namespace orrery
