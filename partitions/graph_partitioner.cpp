#include "partitions/graph_partitioner.h"

#include <metis.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <map>

#include "support/held_signals.h"

namespace orrery {
namespace {

/// The topology in METIS's compressed sparse row form, with each block of NPUs contracted to one
/// vertex.
struct Contracted {
  std::vector<idx_t> first_edge = {0};
  std::vector<idx_t> neighbours;
  std::vector<idx_t> edge_weights;
  /// Two balance constraints per vertex: the load of its NPUs, and its number of ports that lead to
  /// switches.
  std::vector<idx_t> weights;
};

/// Builds the weighted graph for METIS from a topology.
class Contractor {
 public:
  Contractor(const Topology& topology, std::uint32_t block)
      : topology_(topology), block_(block), blocks_((topology.npu_count() + block - 1) / block) {
    for (NodeId node = 0; node < topology.node_count(); ++node) {
      for (std::uint32_t port = 0; port < topology.degree(node); ++port) {
        longest_latency_ = std::max(longest_latency_, topology.port(node, port).link->latency_ns);
      }
    }
  }

  [[nodiscard]] std::uint32_t blocks() const { return blocks_; }
  [[nodiscard]] idx_t vertex_of(NodeId node) const {
    return static_cast<idx_t>(topology_.is_switch(node) ? blocks_ + node - topology_.npu_count()
                                                        : node / block_);
  }

  [[nodiscard]] Contracted contract(const ExpectedLoad& load) const {
    constexpr double heaviest_npu = 32;
    const double most_load = std::ranges::max(load.load_per_npu);
    Contracted graph;
    for (NodeId node = 0; node < topology_.node_count();) {
      const idx_t vertex = vertex_of(node);
      std::map<idx_t, idx_t> edges;
      std::array<idx_t, 2> weight{};
      for (; node < topology_.node_count() && vertex_of(node) == vertex; ++node) {
        if (!topology_.is_switch(node))
          weight[0] += 1 + static_cast<idx_t>(heaviest_npu * load.of(node) / most_load);
        weight[1] += add_edges(node, edges);
      }
      edges.erase(vertex);
      for (const auto& [neighbour, edge_weight] : edges) {
        graph.neighbours.push_back(neighbour);
        graph.edge_weights.push_back(edge_weight);
      }
      graph.first_edge.push_back(static_cast<idx_t>(graph.neighbours.size()));
      graph.weights.insert(graph.weights.end(), weight.begin(), weight.end());
    }
    return graph;
  }

 private:
  /// Adds the node's links to `edges`, weighted by the inverse of their latency. Returns its share
  /// of the switching work, in ports.
  idx_t add_edges(NodeId node, std::map<idx_t, idx_t>& edges) const {
    // METIS sums a cut in an idx_t. With these weights, 32 bits hold one of four million links.
    constexpr double heaviest_edge = 64;
    idx_t switching = 0;
    for (std::uint32_t number = 0; number < topology_.degree(node); ++number) {
      const Port port = topology_.port(node, number);
      const double weight =
          std::clamp(longest_latency_ / std::max(port.link->latency_ns, 1e-3), 1.0, heaviest_edge);
      const bool is_between_switches = topology_.is_switch(node) && topology_.is_switch(port.peer);
      edges[vertex_of(port.peer)] += static_cast<idx_t>(weight) * (is_between_switches ? 1 : 4);
      switching += is_between_switches || !topology_.is_switch(node) ? 1 : 0;
    }
    return switching;
  }

  const Topology& topology_;
  std::uint32_t block_;
  std::uint32_t blocks_;
  double longest_latency_ = 0;
};

/// METIS uses SIGTERM and SIGABRT as its exceptions. While it runs, it takes a request to stop for an error
/// of its own, and afterwards it puts the handlers back without their flags, to be called only once. So
/// SIGTERM waits, and the handlers are restored in full.
class MetisSignalGuard {
 public:
  MetisSignalGuard() {
    sigaction(SIGTERM, nullptr, &on_terminate_);
    sigaction(SIGABRT, nullptr, &on_abort_);
  }
  ~MetisSignalGuard() {
    sigaction(SIGTERM, &on_terminate_, nullptr);
    sigaction(SIGABRT, &on_abort_, nullptr);
  }
  MetisSignalGuard(const MetisSignalGuard&) = delete;
  MetisSignalGuard& operator=(const MetisSignalGuard&) = delete;

 private:
  HeldSignals held_{SIGTERM};
  struct sigaction on_terminate_ {};
  struct sigaction on_abort_ {};
};

}  // namespace

std::optional<std::vector<std::int32_t>> partition_graph(const Topology& topology, int ranks,
                                                         const ExpectedLoad& load, std::uint32_t block) {
  constexpr std::uint32_t fewest_blocks_per_rank = 4;
  const Contractor contractor(topology, block);
  if (contractor.blocks() < fewest_blocks_per_rank * ranks) return std::nullopt;
  Contracted graph = contractor.contract(load);
  if (graph.neighbours.empty()) return std::nullopt;

  auto vertices = static_cast<idx_t>(graph.first_edge.size() - 1);
  idx_t constraints = 2;
  idx_t parts = ranks;
  idx_t cut = 0;
  std::array<real_t, 2> tolerances = {1.03F, 1.3F};
  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());
  // METIS draws from the C library's rand(), so another host may cut differently: only one rank may ask.
  options[METIS_OPTION_SEED] = 1;
  options[METIS_OPTION_NCUTS] = 4;
  std::vector<idx_t> part_of(vertices);
  if (const MetisSignalGuard guard;
      METIS_PartGraphRecursive(&vertices, &constraints, graph.first_edge.data(), graph.neighbours.data(),
                               graph.weights.data(), nullptr, graph.edge_weights.data(), &parts, nullptr,
                               tolerances.data(), options.data(), &cut, part_of.data()) != METIS_OK) {
    return std::nullopt;
  }
  std::vector<std::int32_t> rank_of(topology.node_count());
  for (NodeId node = 0; node < rank_of.size(); ++node)
    rank_of[node] = static_cast<std::int32_t>(part_of[contractor.vertex_of(node)]);
  // If all of a switch's NPUs are on one rank, move the switch there. Cutting its short links would
  // limit the lookahead.
  for (NodeId node = topology.npu_count(); node < rank_of.size(); ++node) {
    std::vector<std::int32_t> owners;
    for (std::uint32_t port = 0; port < topology.degree(node); ++port) {
      if (const NodeId peer = topology.port(node, port).peer; !topology.is_switch(peer))
        owners.push_back(rank_of[peer]);
    }
    if (!owners.empty() && std::ranges::count(owners, owners[0]) == std::ssize(owners))
      rank_of[node] = owners[0];
  }
  return rank_of;
}

}  // namespace orrery
