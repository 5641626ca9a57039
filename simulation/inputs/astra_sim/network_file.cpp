#include "simulation/inputs/astra_sim/network_file.h"

#include <fmt/core.h>

#include <numeric>

#include "network/backend_registry.h"
#include "network/topology/dimension_topology.h"
#include "network/topology/graph/graph_topology.h"
#include "network/topology/link_keys.h"
#include "support/text/quantities.h"

namespace orrery {

double read_astra_sim_bandwidth(const Value& value) {
  return has_unit(value) ? read_bytes_per_ns(value) : value.positive() * 0x1p30 / 1e9;
}

namespace {

/// ASTRA-sim's network file, in which each key lists one property for every dimension.
struct NetworkFile {
  std::vector<Shape> shapes;
  std::vector<std::uint32_t> sizes;
  std::vector<double> bandwidths;
  std::vector<double> latencies;

  template <class Item>
  Format<std::vector<Item>> one_per_dimension(Format<std::vector<Item>> format) {
    format.read = [this, read = format.read](const Value& list) {
      if (list.items().size() != shapes.size()) {
        list.fail(fmt::format("has {}, but 'topology' has {}; give one value for each dimension",
                              counted(list.items().size(), "value"), shapes.size()));
      }
      return read(list);
    };
    return format;
  }

  KeyTable keys() {
    const auto numbers = [this](const char* description, double (*read)(const Value&)) {
      return one_per_dimension(as::list_of(Format<double>{"", read}, description));
    };
    return {Key("topology", shapes, as::list_of(shape_format(), "a list of " + shape_format().description),
                Default::required(), "How the NPUs along each dimension are joined")
                .then(check_dimension_count),
            Key("npus_count", sizes, one_per_dimension(dimension_sizes()), Default::required(),
                "NPUs along each"),
            Key("bandwidth", bandwidths, numbers("a list, in **GiB/s**", read_astra_sim_bandwidth),
                Default::required(), "Of one link, in each direction"),
            Key("latency", latencies, numbers("a list, in ns", read_nanoseconds_or_plain),
                Default::required(), "Of one link; may be fractional")};
  }
};

}  // namespace

NetworkDescription astra_sim_network(std::vector<Dimension> dimensions, Keys& keys) {
  NetworkDescription network = NetworkDescription::around(describe_dimensions(std::move(dimensions)));
  network.follows_reference = true;
  network.segment_bytes = 0;
  network.backend_options = read_backend_options(keys);
  return network;
}

NetworkDescription read_network_file(const Value& file, Warnings& warnings) {
  Keys keys(file);
  NetworkFile given;
  given.keys().read(keys);
  std::vector<Dimension> dimensions;
  for (std::size_t i = 0; i < given.shapes.size(); ++i)
    dimensions.push_back({given.shapes[i], given.sizes[i], {given.bandwidths[i], given.latencies[i]}});

  NetworkDescription network = astra_sim_network(std::move(dimensions), keys);
  keys.warn_of_unused(warnings);
  return network;
}

void read_logical_topology(const Value& file, NetworkDescription& network, Warnings& warnings) {
  Keys keys(file);
  const Value& sizes = keys.require("logical-dims");
  keys.warn_of_unused(warnings);
  network.levels = dimension_sizes().read(sizes);
  const std::uint32_t npus =
      std::accumulate(network.levels.begin(), network.levels.end(), 1U, std::multiplies());
  if (auto* graph = dynamic_cast<GraphShape*>(network.topology.design.get());
      graph != nullptr && npus <= graph->hosts)
    graph->npus = npus;
  if (const NpuId available = make_topology(network.topology)->npu_count(); npus != available)
    sizes.fail(
        fmt::format("makes {}, but the network has {}; make them agree", counted(npus, "NPU"), available));
}

std::vector<KeyHelp> network_file_help() { return NetworkFile().keys().help(); }

}  // namespace orrery
