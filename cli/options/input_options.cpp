#include "cli/options/input_options.h"

#include "cli/options/option_values.h"
#include "system/system_config.h"
#include "workload/script/scripted_work.h"

namespace orrery {

void add_set_option(CLI::App& command, std::vector<std::string>& settings) {
  command
      .add_option("--set", settings, "Change a key of the inputs, such as jobs.0.steps=3; may be repeated")
      ->type_name("KEY=VALUE")
      ->allow_extra_args(false)
      ->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
}

void add_input_options(CLI::App& command, Inputs& inputs) {
  command.option_defaults()->group("Inputs")->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);
  add_file(command, "--scenario", inputs.scenario,
           "One YAML file for the network, system and jobs, instead of the files below");
  command
      .add_option("--workload-configuration", inputs.workload,
                  "Chakra traces: NPU n runs PREFIX.n.et. Or a text workload")
      ->type_name("PREFIX")
      ->transform(without_quotes);
  add_file(command, "--system-configuration", inputs.system, "System JSON");
  add_file(command, "--network-configuration", inputs.network, "Network YAML, or an ns-3 configuration");
  add_file(command, "--logical-topology-configuration", inputs.logical_topology,
           "JSON with the dimensions that collectives follow");
  add_file(command, "--network-topology", inputs.network_topology,
           "A topology in place of an ns-3 configuration's TOPOLOGY_FILE");
  add_file(command, "--comm-group-configuration", inputs.groups, "Communicator groups JSON, or 'empty'");

  add_file(command, "--remote-memory-configuration", inputs.remote_memory, "Remote memory JSON, or 'empty'");
  command.add_flag("--same-trace", inputs.same_trace, "Run the one trace given as the workload on every NPU");
  command.add_option("--num-passes", inputs.passes, "How often a text workload repeats (1)")
      ->check(CLI::Range(1U, max_steps));
  command
      .add_option("--workload-dialect", inputs.dialect,
                  "Whose rules a text workload follows (default: told from it)")
      ->transform(CLI::IsMember({"astra-sim", "simai"}, CLI::ignore_case));

  add_set_option(command, inputs.settings);

  command.option_defaults()->group("Model");
  command
      .add_option("--backend", inputs.backend,
                  "Network model (default: the scenario's; packet for ns-3's files; else analytical)")
      ->transform(backend_name());
  command
      .add_option_function<std::int64_t>(
          "--seed", [&](std::int64_t seed) { inputs.seed = seed; },
          "For all random choices (default: the scenario's, or 0)")
      ->check(number_from(0, 9e18, "a whole number from 0"));
  command
      .add_option("--num-queues-per-dim", inputs.queues_per_dimension, "Stream queues in each dimension (1)")
      ->check(CLI::Range(1U, SystemConfig::max_queues));
  const CLI::Validator scale = number_from(0, 1e9, "a factor from 0 to 1e9");
  command.add_option("--injection-scale", inputs.injection_scale, "Multiplies the endpoint delay")
      ->check(scale);
  command.add_option("--compute-scale", inputs.compute_scale, "Multiplies compute times")->check(scale);
  command
      .add_option("--comm-scale", inputs.communication_scale,
                  "Multiplies the sizes of collectives and messages")
      ->check(scale);
  command
      .add_option("--rendezvous-protocol", inputs.rendezvous,
                  "Data waits for its receiver's go-ahead (false)")
      ->expected(0, 1)
      ->default_str("true")
      ->type_name("true|false");
  add_file(command, "--partition", inputs.partition, "The rank of each NPU, one a line (default: automatic)");
  command
      .add_option("--trace-npus", inputs.traced_npus, "Record the operations of these NPUs, such as 0,4-7")
      ->type_name("LIST");
}

void require_inputs(const Inputs& inputs) {
  if (!inputs.scenario.empty()) {
    if (inputs.passes != 1 || !inputs.dialect.empty())
      throw usage_error(
          "in a scenario, give a job 'steps' and 'dialect' in place of --num-passes and --workload-dialect");
    if ((inputs.workload + inputs.system + inputs.network + inputs.groups + inputs.remote_memory +
         inputs.logical_topology + inputs.network_topology)
            .empty() &&
        !inputs.same_trace)
      return;
    throw usage_error(
        "--scenario describes the whole study, so it cannot go with ASTRA-sim's files; name them inside it");
  }
  if (inputs.workload.empty()) throw usage_error("--scenario or --workload-configuration is required");
  if (inputs.system.empty()) throw usage_error("--system-configuration is required");
  if (inputs.network.empty()) throw usage_error("--network-configuration is required");
}

}  // namespace orrery
