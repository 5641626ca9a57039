#include "simulation/inputs/scenario/scenario.h"

#include <fmt/core.h>

#include <algorithm>

#include "network/bill/bill_keys.h"
#include "network/network_keys.h"
#include "simulation/inputs/astra_sim/version_1_files.h"
#include "simulation/inputs/custom_algorithms/algorithm_files.h"
#include "simulation/inputs/machines/expansion_text.h"
#include "simulation/inputs/machines/machine.h"
#include "simulation/inputs/machines/nearest_machines.h"
#include "simulation/inputs/scenario/job_demands.h"
#include "simulation/inputs/scenario/scenario_warnings.h"
#include "simulation/inputs/settings.h"
#include "support/text/misfit.h"
#include "support/text/overlay.h"
#include "system/automatic/wiring.h"
#include "workload/jobs_reader.h"
#include "workload/mice/mice_load.h"

namespace orrery {
namespace {

/// Fills in the default algorithms. On a fabric (any topology but ASTRA-sim's dimensions), the
/// dimensions are only a hierarchy that collectives may follow, so a list need not cover them all:
/// a single algorithm runs over all members at once, and a longer list repeats its last entry.
void complete_algorithms(SystemConfig& system, std::size_t dimensions, bool is_fabric) {
  for (std::size_t i = 0; i < collective_names.size(); ++i) {
    std::vector<AlgorithmChoice>& list = system.algorithms[i];
    const auto kind = static_cast<CollectiveKind>(i);
    if (list.empty() && kind == CollectiveKind::all_to_all)
      list.assign(is_fabric ? 1 : dimensions, {"direct"});
    if (list.empty() && kind < CollectiveKind::all_to_all) list.assign(dimensions, {"ring"});
    if (!is_fabric || list.empty() || list.size() == dimensions) continue;
    if (list.size() == 1) list[0].is_flat = true;
    if (list.size() > 1) list.resize(dimensions, AlgorithmChoice(list.back()));
  }
}

bool belongs_to_system_file(const Setting& setting, const Value& scenario) {
  const Value* system = Keys(scenario).find("system");
  return setting.has(0, "system") && setting.path().size() > 1 && !setting.has(1, "file") &&
         !setting.has(1, "remote-memory") && system != nullptr && Keys(*system).find("file") != nullptr;
}

/// Whether a `--set KEY=null` may be meant for a key that the scenario's preset gives.
bool removes_from_preset(const Setting& setting, const Value& scenario) {
  const bool is_of_preset = setting.has(0, "network") || setting.has(0, "bill") ||
                            (setting.has(0, "system") && !setting.has(1, "file"));
  return is_of_preset && setting.path().size() > 1 && setting.removes() &&
         find_path(scenario, "machine") != nullptr;
}

/// See `Inputs::software_keys`.
void restore_software(const std::vector<std::string>& software_keys, Value& scenario) {
  for (std::size_t job = 0; job < software_keys.size(); ++job) {
    if (software_keys[job].empty()) continue;
    // As in `read_jobs`, the kind that was registered last wins.
    std::string kind;
    for (const std::string& name : job_kinds().names()) {
      if (Keys(Keys(scenario).require("jobs").items()[job]).find(name) != nullptr) kind = name;
    }
    scenario =
        with_path(std::move(scenario), fmt::format("jobs.{}.{}.software", job, kind), software_keys[job]);
  }
}

/// The keys of a scenario's `system` that no system file has.
struct SystemSection {
  const Value* file = nullptr;
  const Value* remote_memory = nullptr;

  KeyTable keys() {
    return {Key::kept_in(file, "file", "a path", Default::is("none"), "A system file, in place of its keys"),
            Key::kept_in(remote_memory, "remote-memory", "a map", Default::is("none"),
                         "The keys of the remote-memory file")};
  }
};

/// The keys at the top of a scenario.
struct Sections {
  std::uint64_t seed{};
  const Value* network = nullptr;
  const Value* jobs = nullptr;
  const Value* system = nullptr;
  const Value* mice = nullptr;
  const Value* machine = nullptr;
  const Value* bill = nullptr;

  KeyTable keys() {
    const Format<std::int64_t> whole = {"0 or more",
                                        [](const Value& value) { return value.integer(0, INT64_MAX); }};
    return {Key("seed", seed, whole, "0", "For every random choice; `--seed` overrides it"),
            Key::kept_in(machine, "machine", "a map", Default::is("none"),
                         "A [preset](machines.md) for `network`, `system` and `bill`"),
            Key::kept_in(network, "network", "a map", {Default::Kind::required, "required without `machine`"},
                         "The topology and the backend"),
            Key::kept_in(jobs, "jobs", "a list of maps", Default::required(), "What the NPUs run"),
            Key::kept_in(system, "system", "a map", Default::is("its keys' own"), "How they run collectives"),
            Key::kept_in(mice, "mice", "a map", Default::is("none"),
                         "Background flows between random NPUs of the whole machine"),
            Key::kept_in(bill, "bill", "a map", Default::is("its keys' own"),
                         "The hardware and its prices, for the bill of materials")};
  }
};

/// A system file's keys over those of the scenario's preset, if it has one.
Value read_over_preset(const Value& path, const ExpandedMachine& machine) {
  const Value file = read_system_file(locate_file(path));
  const Value* beneath = find_path(machine.preset_keys, "system");
  return beneath != nullptr ? Overlay::of(*beneath, file) : file;
}

NominalLinks nominal_links(const Wiring& wiring) {
  NominalLinks links;
  for (const Wiring::Tier& tier : wiring.tiers()) {
    links.scale_out = tier.is_grid() ? tier.most_bytes_per_ns : tier.port_bytes_per_ns;
    if (!tier.is_scale_up) break;
    links = {tier.stride * tier.size, links.scale_out, links.scale_out};
  }
  return links;
}

MachineOutline machine_outline(const Value& scenario, const ExpandedMachine& machine,
                               const NetworkDescription& network, const Topology& topology) {
  const Value* path = find_path(scenario, "system.file");
  const Value system_file =
      path != nullptr && path->is_scalar() ? read_system_file(locate_file(*path)) : Value();
  const Value* profile =
      system_file.is_map() ? find_path(system_file, "profile") : find_path(scenario, "system.profile");
  return {nominal_links(Wiring(network, topology)), machine.preset != nullptr ? machine.preset->gpu : "",
          profile != nullptr && profile->is_scalar()};
}

void read_scenario_system(const Value& map, const std::vector<Setting>& of_file,
                          const ExpandedMachine& machine, const Topology& topology,
                          Configuration& configuration, Warnings& warnings) {
  const std::size_t dimensions = logical_dimensions(configuration.network, topology).size();
  const bool is_fabric = !topology.traits().has_astra_sim_dimensions;
  Keys own(map);
  SystemSection section;
  section.keys().read(own);
  const Value* path = section.file;
  const Value file = path != nullptr ? with_settings(read_over_preset(*path, machine), of_file, 1) : map;
  if (path == nullptr && !of_file.empty())
    throw InputError(of_file[0].place(), "changes a system file that a later --set takes away; put it last");
  Keys from_file(file);
  Keys& keys = path != nullptr ? from_file : own;

  Warnings of_system;
  SystemConfig& system = configuration.system = read_system(keys, dimensions, of_system);
  if (is_fabric) of_system.drop(short_list_topic);
  warnings.merge(of_system);
  complete_algorithms(system, dimensions, is_fabric);
  if (is_fabric && keys.find("collective-optimization") == nullptr) system.hierarchical_all_reduce = true;
  // Overlapping collectives of different groups nearly always deadlock under admission by arrival,
  // which would make the run start again. So use fixed admission from the start.
  if (keys.find("chunk-admission") == nullptr && any_job(configuration, &WorkTraits::overlaps_groups))
    system.admission = Admission::fixed;
  if (const Value* memory = section.remote_memory)
    system.remote_memory = read_remote_memory(*memory, topology.npu_count(), warnings);

  if (const Value* profile = keys.find("profile")) {
    warn_of_profile(*profile, topology, configuration);
    warn_of_algorithms_under_profile(keys, system);
    if (machine.preset != nullptr) warn_of_profile_on_preset(*profile, *machine.preset, path != nullptr);
  }
  if (path != nullptr) from_file.warn_of_unused(warnings);
  if (path != nullptr && map.entries().size() > (section.remote_memory != nullptr ? 2 : 1)) {
    path->fail("cannot be mixed with system keys; move them into that file, or its keys here");
  }
  own.refuse_unused();
  warn_of_idle_system_keys(map, configuration);
  if (machine.preset != nullptr) configuration.expansion = expansion_text(machine, file);
}

}  // namespace

SystemConfig read_system(Keys& keys, std::size_t dimensions, Warnings& warnings) {
  const WarningScope scope(warnings);
  SystemConfig system;
  system.keys(dimensions).add(custom_algorithm_keys(system.custom, warnings)).read(keys);
  for (const char* key : {"nic-offload", "compression", "protocols", "profile"}) {
    if (const Value* value = keys.find(key); value != nullptr && !system.custom.all.empty())
      warnings.add(value->place().text() + ": '" + key +
                   "' has no effect on collectives with a custom algorithm");
  }
  return system;
}

std::vector<Setting> apply_settings(Value& scenario, const Inputs& inputs) {
  std::vector<Setting> of_system_file;
  for (const Setting& setting : read_settings(inputs)) {
    if (belongs_to_system_file(setting, scenario)) {
      of_system_file.push_back(setting);
    } else {
      removes_from_preset(setting, scenario) ? Overlay::remove(scenario, setting) : setting.apply(scenario);
    }
  }
  return of_system_file;
}

Configuration read_scenario(const Value& given, const Inputs& inputs, Warnings& warnings,
                            const TopologyEdit& edit) {
  Value file = given;
  const std::vector<Setting> of_system_file = apply_settings(file, inputs);
  Configuration configuration;
  configuration.source = file.as_json();
  restore_software(inputs.software_keys, file);
  ExpandedMachine machine;
  Sections sections;
  std::unique_ptr<Topology> topology;
  try {
    machine = expand_machine(file, inputs.preset_keys);
    sections.keys().read(machine.preset != nullptr ? machine.scenario : file);
    configuration.network =
        read_scenario_network(*sections.network, inputs.backend, inputs.seed.value_or(sections.seed), edit);
    topology = make_topology(configuration.network.topology);
    if (!edit) configuration.bill = read_bill(sections.bill, *topology, configuration.network.topology.type);
  } catch (const Misfit& misfit) {
    refuse_with_nearest(misfit, file);
  }
  if (machine.preset != nullptr) configuration.preset_keys = machine.preset_keys.as_json();

  const std::uint64_t seed = configuration.network.seed;
  const auto& [file_seed, network, jobs, system, mice, preset, bill] = sections;
  configuration.outline = machine_outline(file, machine, configuration.network, *topology);
  configuration.jobs =
      read_jobs(*jobs, *topology, logical_dimensions(configuration.network, *topology)[0].size,
                configuration.outline, seed);
  apply_job_demands(*jobs, *topology, mice != nullptr, configuration);
  read_scenario_system(system != nullptr ? *system : parse_json("{}", file.place().file), of_system_file,
                       machine, *topology, configuration, warnings);
  warn_of_fixed_trees(*network, configuration);
  warn_of_keys_for_auto(file, *topology, configuration.system);
  if (mice != nullptr) {
    configuration.mice = read_mice(*mice, topology->npu_count(), seed);
    check_mice_load(*mice, configuration.network, configuration.mice);
  }
  return configuration;
}

std::vector<KeyHelp> scenario_help() { return Sections().keys().help(); }
std::vector<KeyHelp> scenario_system_help() { return SystemSection().keys().help(); }

}  // namespace orrery
