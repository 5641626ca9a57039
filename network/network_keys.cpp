#include "network/network_keys.h"

#include <fmt/core.h>

#include <numeric>

#include "network/backend_models.h"
#include "network/topology/link_keys.h"
#include "network/topology/topology_check.h"
#include "support/text/overlay.h"
#include "support/text/quantities.h"

namespace orrery {
namespace {

Format<Bytes> segment_format() {
  constexpr Bytes least = 256;
  return {fmt::format("{} B or more, or `none`", least), [=](const Value& value) {
            if (folded(value.text()) == "none") return Bytes{0};
            if (read_size(value) < least)
              value.fail(fmt::format("is too small; give {} B or more, or none", least));
            return read_size(value);
          }};
}

/// Builds the topology when it is first asked for, and once only, since a graph may be large.
using LazyTopology = std::function<const Topology&()>;

LazyTopology lazy_topology(const TopologyDescription& description) {
  return [&description, built = std::make_shared<std::unique_ptr<Topology>>()]() -> const Topology& {
    if (!*built) *built = make_topology(description);
    return **built;
  };
}

KeyTable fabric_keys(NetworkDescription& network, const LazyTopology& topology, const TopologyEdit& edit) {
  const auto read_design = [&network, edit](const Value& given) {
    network.topology = read_topology(given);
    if (edit) edit(*network.topology.design);
  };
  const auto read_levels = [&network, topology](const Value& given) {
    network.levels = dimension_sizes().read(given);
    if (std::accumulate(network.levels.begin(), network.levels.end(), 1U, std::multiplies()) !=
        topology().npu_count())
      given.fail(fmt::format("does not fit the topology; give sizes that multiply to its {} NPUs",
                             topology().npu_count()));
  };
  return {Key("topology", "a map", read_design, Default::required(), "Its `type`, and that type's keys"),
          Key(
              "routing", "one of the type's",
              [&network](const Value& given) { read_routing(given, network.topology); },
              Default::is("the type's first"), "Which paths a flow may take"),
          Key("levels", dimension_sizes().description, read_levels, Default::is("the topology's"),
              "The sizes of the levels that collectives follow"),
          Key(
              "faults", "a list of maps",
              [&network, topology](const Value& given) {
                network.faults = read_faults(given, topology(), network.seed);
              },
              Default::is("none"), "Links that are slow or down"),
          convergence_key(network.faults)};
}

bool has_flows(const NetworkDescription& network) {
  const BackendModel& model = model_of(network);
  return model.reads("flow") || (model.reads("packet") && network.packet.has_flows_in_servers);
}

KeyTable backend_keys(NetworkDescription& network, const LazyTopology& topology) {
  const auto if_unread = [&network](const char* key) {
    return [&network, key] { return model_of(network).reads(key) ? "" : no_effect_on(network); };
  };
  const auto read_packet = [&network, topology](const Value& given) {
    network.packet.keys(FabricFacts::of(topology())).read(given);
  };
  KeyTable table = {
      Key("segment", network.segment_bytes, segment_format(), "256 KiB",
          "The congestion backend cuts messages into pieces of this size")
          .in_json_as("segment_bytes")
          .warns(if_unread("segment")),
      Key("packet", "a map", read_packet, Default::is("its keys' own"), "For the packet and flow backends")
          .otherwise([&network, topology] { network.packet = PacketConfig(FabricFacts::of(topology())); })
          .warns([&network, topology]() -> std::string {
            if (model_of(network).reads("packet")) return "";
            return no_effect_on(network) +
                   (network.packet.spreads_messages() || topology().fabric_planes() > 1
                        ? ", except that the algorithm auto and planes follow its load balancing"
                        : "");
          }),
      Key(
          "flit", "a map", [&network](const Value& given) { network.flit.keys().read(given); },
          Default::is("its keys' own"),
          "For the flit backend. With the packet backend, it makes traffic within a server move as flits")
          .warns(if_unread("flit")),
      Key(
          "flow", "a map", [&network](const Value& given) { network.flow.keys().read(given); },
          Default::is("its keys' own"), "For the flow backend, and for flows within a server beside packets")
          .warns([&network] { return has_flows(network) ? "" : no_effect_on(network); })};
  for (const BackendModel& model : backend_models().all()) {
    if (!model.has_options) continue;
    // Errors and warnings about declared keys come with those of the rest of the file.
    const auto keep = [&network, &model](const Value& given) {
      if (model.design) model.design()->keys().read(given);
      network.backend_options.push_back(given);
    };
    table.add(Key(model.name, "a map", keep, Default::is("none"), "For the backend of that name")
                  .with_help(model.design ? model.design()->keys().help() : std::vector<KeyHelp>()));
  }
  return table;
}

bool has_flits_beside_packets(const NetworkDescription& network) {
  return network.names_flits && model_of(network).reads("flit") && model_of(network).reads("packet");
}

void require_sound(const TopologyDescription& topology, const Value& given) {
  if (const std::string flaw = find_flaw(*make_topology(topology)); !flaw.empty())
    given.fail(fmt::format("is of the type {}, in which {}; mend its class", topology.type, flaw));
}

/// Writes, as JSON, the resolved values of the keys that are not bound directly to a member.
void write_resolved(NetworkDescription& network, const Topology& topology, JsonWriter& json) {
  json.key("topology").value(topology.describe());
  json.key("type").value(network.topology.type);
  json.key("routing").value(network.topology.routing);
  const KeyTable own_keys = network.topology.design->keys();
  own_keys.write(json.key("topology_keys"));
  // Results of format 1 have ASTRA-sim's dimensions at this level.
  if (network.topology.type == "dimensions") own_keys.write_members(json);
  json.key("levels").array([&] {
    for (const LogicalDimension& level : logical_dimensions(network, topology)) json.value(level.size);
  });
  json.key("faulty_links").value(network.faults.count());
  if (network.faults.convergence > Duration())
    json.key("convergence_ns").value(network.faults.convergence.ns());
  if (const Value* options = own_backend_options(network)) json.key("options").raw(options->as_json());
  const BackendModel& model = model_of(network);
  if (model.design) {
    const std::unique_ptr<BackendDesign> design = model.design();
    design->keys().read(backend_options_or_none(network));
    design->keys().write(json.key(model.name));
  }
  if (model.reads("packet")) network.packet.keys().write(json.key("packet"));
  if (has_flows(network)) network.flow.keys().write(json.key("flow"));
  if (model.reads("packet") ? network.flit.serves_scale_up : model.reads("flit"))
    network.flit.keys().write(json.key("flit"));
}

}  // namespace

KeyTable NetworkDescription::keys(const std::string& chosen_backend, const TopologyEdit& edit) {
  const LazyTopology built = lazy_topology(topology);
  KeyTable table = {Key("backend", backend, as::one_of(backend_models().names()), "analytical",
                        "The network model; `--backend` overrides it")};
  table.add(fabric_keys(*this, built, edit)).add(backend_keys(*this, built));
  table.finish([this, chosen_backend](Keys& keys) {
    if (!chosen_backend.empty()) backend = chosen_backend;
    names_flits = keys.find("flit") != nullptr;
    flit.serves_scale_up = has_flits_beside_packets(*this);
    if (const Value* given = keys.find("packet"); given != nullptr && model_of(*this).warn_of_packet_keys)
      model_of(*this).warn_of_packet_keys(*this, *given);
  });
  return table.shows("seed", seed)
      .shows_members([this, built](JsonWriter& json) { write_resolved(*this, built(), json); })
      .also(topology, levels, faults, follows_reference, packet, flit, backend_options,
            allows_for_faster_links, flow, names_flits);
}

NetworkDescription NetworkDescription::around(TopologyDescription topology) {
  NetworkDescription network;
  network.topology = std::move(topology);
  network.keys().apply_defaults();
  return network;
}

NetworkDescription NetworkDescription::with_backend(const std::string& name) const {
  NetworkDescription network = *this;
  network.backend = name;
  network.flit.serves_scale_up = has_flits_beside_packets(network);
  return network;
}

std::string no_effect_on(const NetworkDescription& network) {
  return "has no effect on the " + network.backend + " backend";
}

NetworkDescription read_scenario_network(const Value& map, const std::string& backend, std::uint64_t seed,
                                         const TopologyEdit& edit) {
  NetworkDescription network;
  network.seed = seed;
  network.keys(backend, edit).read(map);
  const BackendModel& model = model_of(network);
  if (model.design && own_backend_options(network) == nullptr)
    model.design()->keys().read(map.empty_map(model.name));
  if (is_registered_from_outside(network.topology.type))
    require_sound(network.topology, Keys(map).require("topology"));
  if (const Value* buffer = find_path(map, "topology.sites.buffer");
      buffer != nullptr && !model.reads("packet"))
    buffer->warn(no_effect_on(network));
  const std::string objection =
      model.objection ? model.objection(network, *make_topology(network.topology)) : "";
  const Value* flit = Keys(map).find("flit");
  if (!objection.empty()) throw InputError((flit != nullptr ? *flit : map).place(), objection);
  return network;
}

}  // namespace orrery
