#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>

#include "network/topology/graph/graph_topology.h"
#include "support/disjoint_sets.h"
#include "support/text/quantities.h"
#include "support/text/text.h"
#include "support/text/tokens.h"
#include "support/warnings.h"

namespace orrery {
namespace {

LinkSpec read_link(Tokens& tokens) {
  constexpr double one_bit_per_second = 1 / 8e9;
  const double rate = parse_bytes_per_ns(tokens.next("a link's rate"), one_bit_per_second).value_or(0);
  if (!(rate >= one_bit_per_second && rate < 1e9))
    tokens.refuse("a link's rate", "give one above 0, such as 400Gbps");
  const std::optional<double> delay = parse_nanoseconds(tokens.next("a link's delay"), 1e9);
  if (!delay || *delay > 1e12) tokens.refuse("a link's delay", "give a time such as 0.001ms or 500ns");
  return {rate, std::round(*delay), tokens.number("a link's error rate", 0, 1)};
}

/// Each node's id in the file. The hosts come first and then the switches, each in the file's order.
std::vector<std::uint32_t> number_nodes(const std::vector<bool>& is_switch) {
  std::vector<std::uint32_t> file_ids(is_switch.size());
  std::iota(file_ids.begin(), file_ids.end(), 0);
  std::stable_partition(file_ids.begin(), file_ids.end(), [&](std::uint32_t id) { return !is_switch[id]; });
  return file_ids;
}

/// SimAI's first line has six words and ends in the GPU's name.
bool is_in_simai_dialect(Tokens& tokens) {
  if (tokens.words_on_line() != 6) return false;
  Tokens probe = tokens;
  for (int word = 0; word < 5; ++word) probe.next("");
  return !parse_number(probe.next("the GPU's name"));
}

/// Counts the whole links that follow. Files often end in prose instead.
std::int64_t count_further_links(Tokens& tokens) {
  std::int64_t links = 0;
  try {
    for (; !tokens.at_end(); ++links) {
      for (int end = 0; end < 2; ++end) tokens.integer("", 0, INT32_MAX);
      read_link(tokens);
    }
  } catch (const InputError&) {
    return links;
  }
  return links;
}

/// Whether one connected set of switches has a cable to every host.
bool joins_all_hosts(NodeId hosts, std::size_t nodes, std::span<const GraphTables::Cable> cables) {
  DisjointSets fabrics(nodes);
  for (const GraphTables::Cable& cable : cables) {
    if (std::min(cable.a, cable.b) >= hosts) fabrics.join(cable.a, cable.b);
  }
  std::set<std::pair<NodeId, NodeId>> attached;
  std::vector<NodeId> hosts_of(nodes);
  for (const GraphTables::Cable& cable : cables) {
    const auto [host, other] = std::minmax(cable.a, cable.b);
    if (host >= hosts || other < hosts || !attached.emplace(fabrics.find(other), host).second) continue;
    if (++hosts_of[fabrics.find(other)] == hosts) return true;
  }
  return false;
}

}  // namespace

GraphShape read_graph_file(const std::string& path) {
  Tokens tokens(path);
  const bool is_simai = is_in_simai_dialect(tokens);
  GraphShape shape;
  shape.path = path;

  const std::int64_t nodes = tokens.integer("the count of nodes", 1, max_npus);
  if (is_simai)
    shape.server_size = static_cast<std::uint32_t>(tokens.integer("the count of GPUs in a server", 1, nodes));
  std::int64_t switches = is_simai ? tokens.integer("the count of NVSwitches", 0, nodes - 1) : 0;
  shape.nvswitches = static_cast<NodeId>(switches);
  switches += tokens.integer("the count of switches", 0, nodes - 1 - switches);
  const std::int64_t links = tokens.integer("the count of links", 0, INT32_MAX);
  if (is_simai) tokens.next("the GPU's name");

  std::vector<bool> is_switch(nodes);
  for (std::int64_t i = 0; i < switches; ++i) {
    const std::int64_t id = tokens.integer("a switch's id", 0, nodes - 1);
    if (is_switch[id])
      tokens.refuse("a switch's id", "it is listed already, so remove it or correct the count of switches");
    is_switch[id] = true;
  }
  shape.hosts = shape.npus = static_cast<NodeId>(nodes - switches);
  const std::vector<std::uint32_t> file_ids = number_nodes(is_switch);
  std::vector<NodeId> node_of(nodes);
  for (NodeId node = 0; node < nodes; ++node) node_of[file_ids[node]] = node;

  std::vector<GraphTables::Cable> cables;
  std::map<std::array<double, 3>, std::uint32_t> kinds;
  for (std::int64_t i = 0; i < links; ++i) {
    const std::string end = fmt::format("an end of link {} of {}", i + 1, links);
    const NodeId a = node_of[tokens.integer(end, 0, nodes - 1)];
    const NodeId b = node_of[tokens.integer(end, 0, nodes - 1)];
    if (a == b) tokens.refuse(end, "that is also its other end, so name two different nodes");
    const LinkSpec link = read_link(tokens);
    const auto [kind, is_new] =
        kinds.try_emplace({link.bytes_per_ns, link.latency_ns, link.error_rate}, kinds.size());
    if (is_new) shape.kinds.push_back(link);
    cables.push_back({a, b, kind->second});
  }
  if (const std::int64_t further = count_further_links(tokens); further > 0) {
    WarningScope::add(
        fmt::format("{}: its first line counts {}, but {} follow; the rest are left out, as in "
                    "ns-3, until that count is corrected",
                    path, counted(links, "link"), links + further));
  }
  shape.is_rail_only = shape.server_size > 1 && !joins_all_hosts(shape.hosts, nodes, cables);
  shape.tables = GraphTables::write(shape.hosts, file_ids, cables);
  return shape;
}

}  // namespace orrery
