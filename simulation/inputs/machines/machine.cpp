#include "simulation/inputs/machines/machine.h"

#include <fmt/core.h>

#include <algorithm>
#include <exception>
#include <map>
#include <memory>
#include <span>
#include <utility>

#include "network/bill/bill_keys.h"
#include "network/topology/topology_description.h"
#include "simulation/inputs/machines/wiring_plans.h"
#include "support/text/key_table.h"
#include "support/text/misfit.h"
#include "support/text/overlay.h"
#include "support/warnings.h"

namespace orrery {
namespace {

/// The keys of a scenario's `machine`.
struct MachineSection {
  std::string name;
  const Value* gpus = nullptr;
  const Value* npus = nullptr;

  KeyTable keys() {
    std::vector<std::string> names;
    for (const Preset& known : presets()) names.push_back(known.name);
    const std::string range = as::count(1, max_npus).description;
    const Default one_of_two = Default::is("one of these two");
    KeyTable table = {Key("preset", name, as::one_of(names), Default::required(), "The hardware"),
                      Key::kept_in(gpus, "gpus", range, one_of_two, "Its size, over all sites"),
                      Key::kept_in(npus, "npus", range, one_of_two, "The same")};
    return table.finish([this](Keys& given) {
      if (npus == nullptr) given.require("gpus");
      if (npus != nullptr && gpus != nullptr) npus->fail("is another name for 'gpus'; keep one of the two");
    });
  }

  static MachineSection of(const Value& scenario) {
    MachineSection section;
    section.keys().read(*find_path(scenario, "machine"));
    return section;
  }
  [[nodiscard]] const Preset& preset() const { return *std::ranges::find(presets(), name, &Preset::name); }
  [[nodiscard]] const Value& size() const { return gpus != nullptr ? *gpus : *npus; }
};

/// The search for the nearest sizes asks for these many times.
const Value& figures_of(const Preset& preset) {
  static const std::map<std::string, Value> by_name = [] {
    std::map<std::string, Value> all;
    for (const Preset& known : presets()) {
      Value keys = parse_yaml("{}", known.name);
      for (const PresetFigure& figure : known.figures)
        keys = with_path(std::move(keys), figure.path, figure.value);
      all[known.name] = std::move(keys);
    }
    return all;
  }();
  return by_name.at(preset.name);
}

bool is_null_at(const Value& root, const std::string& path) {
  const Value* found = find_path(root, path);
  return found != nullptr && found->kind() == Value::Kind::null;
}

/// The preset's figures, without those that the user's keys leave no use for.
Value figures_for(const Preset& preset, const Value& scenario) {
  Value keys = figures_of(preset);
  if (const Value* type = find_path(scenario, "network.topology.type");
      type != nullptr && type->is_scalar()) {
    const std::string name = as::one_of(topology_types().names()).read(*type);
    const std::vector<std::string> known = topology_types().at(name).make()->keys().names();
    for (const Value& entry : find_path(figures_of(preset), "network.topology")->entries()) {
      if (entry.key() != "type" && std::ranges::count(known, entry.key()) == 0)
        keys = with_path(std::move(keys), "network.topology." + entry.key(), "null");
    }
    if ((name == "torus" || name == "mesh") && find_path(keys, "bill") != nullptr)
      keys = with_path(std::move(keys), "bill", "null");
  }
  if (is_null_at(scenario, "bill.radix") && find_path(keys, "bill") != nullptr)
    keys = with_path(std::move(keys), "bill.share-switches", "null");
  // A profile's costs include what these stand for.
  if (find_path(scenario, "system.profile") != nullptr && !is_null_at(scenario, "system.profile")) {
    keys = with_path(std::move(keys), "system.local-mem-bw", "null");
    if (const std::string latency = "network.topology.scale-up.latency"; find_path(keys, latency) != nullptr)
      keys = with_path(std::move(keys), latency, "100ns");
  }
  const std::string chips = "network.topology.scale-up.switches";
  const Value* rack = find_path(scenario, "network.topology.rack");
  if (rack != nullptr && rack->is_map() && find_path(*rack, "uplink") == nullptr &&
      find_path(keys, chips) != nullptr)
    keys = with_path(std::move(keys), chips, "null");
  return Overlay::placed_at(std::move(keys), *find_path(scenario, "machine"));
}

Value merged_with(Value preset_keys, Value scenario) {
  // A heading with nothing beneath it overrides nothing.
  for (const char* section : {"network", "network.topology", "system", "bill"}) {
    const Value* given = find_path(scenario, section);
    if (given != nullptr && given->entries().empty())
      scenario = with_path(std::move(scenario), section, "null");
  }
  if (find_path(scenario, "system.file") != nullptr && !is_null_at(scenario, "system.file"))
    preset_keys = with_path(std::move(preset_keys), "system", "null");
  return Overlay::of(preset_keys, scenario);
}

Value lay_over(const Value& preset_keys, const Value& scenario) {
  Value merged = merged_with(preset_keys, scenario);
  // Whether the preset gives these depends on its size, so removing one that it has not given is no fault.
  for (const std::string& key : planned_keys()) {
    if (is_null_at(merged, "network.topology." + key))
      merged = with_path(std::move(merged), "network.topology." + key, "null");
  }
  return merged;
}

void require_buildable(const Value& scenario, const Value& size) {
  const TopologyDescription description = read_topology(*find_path(scenario, "network.topology"));
  const std::unique_ptr<Topology> topology = make_topology(description);
  if (topology->npu_count() != size.count(1, max_npus)) {
    throw Misfit(
        size,
        fmt::format("is {}, but the keys of 'network.topology' make {} NPUs; leave its sizes to the preset, "
                    "or make them agree",
                    size.text(), topology->npu_count()));
  }
  read_bill(find_path(scenario, "bill"), *topology, description.type);
}

/// Otherwise the plans' own keys would be blamed for not fitting them.
void require_agreeing_servers(const Value& scenario, const Value& size) {
  const Value* servers = find_path(scenario, "network.topology.servers");
  const Value* each = find_path(scenario, "network.topology.npus-per-server");
  if (servers == nullptr || each == nullptr || !servers->is_scalar() || !each->is_scalar()) return;
  const std::uint64_t npus = std::uint64_t{servers->count(1, max_npus)} * each->count(1, max_npus);
  if (npus != size.count(1, max_npus)) {
    throw Misfit(*servers,
                 fmt::format("makes {} NPUs, but 'machine.{}' is {}; leave the servers to the preset", npus,
                             size.key(), size.text()));
  }
}

/// The preset's figures, with the first plan that can be built.
Value choose_preset_keys(const MachineSection& machine, const Value& scenario) {
  constexpr std::size_t most_tries = 48;
  // The plan that is chosen is read again, and warns then.
  Warnings of_tries;
  const WarningScope scope(of_tries);
  const Value figures = figures_for(machine.preset(), scenario);
  const Value* radix = find_path(figures, "bill.radix");
  const Value wishes = merged_with(figures, scenario);
  require_agreeing_servers(wishes, machine.size());
  const std::vector<std::string> plans =
      wiring_plans(wishes, machine.size(), radix != nullptr ? radix->count(1, max_npus) : 64);
  std::exception_ptr first_fault;
  for (const std::string& plan : std::span(plans).first(std::min(plans.size(), most_tries))) {
    Value keys = Overlay::of(figures, Overlay::placed_at(parse_yaml(plan, ""), figures));
    try {
      require_buildable(lay_over(keys, scenario), machine.size());
      return keys;
    } catch (const Misfit&) {
      if (!first_fault) first_fault = std::current_exception();
    }
  }
  std::rethrow_exception(first_fault);
}

}  // namespace

ExpandedMachine expand_machine(const Value& scenario, const std::string& saved_keys) {
  const Value* map = find_path(scenario, "machine");
  if (map == nullptr) return {};
  const MachineSection machine = MachineSection::of(scenario);
  Value keys = saved_keys.empty() ? choose_preset_keys(machine, scenario)
                                  : Overlay::placed_at(parse_json(saved_keys, ""), *map);
  Value merged = lay_over(keys, scenario);
  return {&machine.preset(), std::move(keys), std::move(merged)};
}

MachineSizeKey size_key_of(const Value& scenario) {
  const MachineSection machine = MachineSection::of(scenario);
  return {"machine." + machine.size().key(),
          unit_of_size(lay_over(figures_for(machine.preset(), scenario), scenario))};
}

std::vector<KeyHelp> machine_help() { return MachineSection().keys().help(); }

}  // namespace orrery
