#include "network/routing/detour_search.h"

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include <algorithm>
#include <tuple>
#include <utility>

namespace orrery {
namespace {

class DetourSearch {
 public:
  DetourSearch(RouteSearch& routes, NodeId start)
      : routes_(routes), topology_(routes.topology()), start_(start), rim_{{start, 0}}, seen_{start} {}

  std::vector<std::uint32_t> run() {
    std::vector<std::uint32_t> ports;
    while (!rim_.empty() && ports.empty()) {
      // A detour is mostly short, and the backward search in vain, so it gets only a part of the work.
      constexpr std::uint64_t forward_links_for_each = 4;
      routes_.list_healthy_nodes(links_of_rim() / forward_links_for_each);
      routes_.knows_all_healthy_nodes() ? move_rim_to_health() : widen_rim();
      ports = best_ports_of_rim();
    }
    return ports;
  }

 private:
  struct Reached {
    NodeId node;
    std::uint32_t first_port;
  };

  /// A link that takes `node` one hop nearer to the healthy nodes.
  struct Approach {
    NodeId node;
    std::uint32_t port;
    NodeId peer;
  };

  [[nodiscard]] bool may_enter(NodeId node) const {
    return node == routes_.route().destination || topology_.forwards(node);
  }

  /// Each flow tries a node's ports from another one on, so that the detours spread.
  [[nodiscard]] std::uint32_t first_tried(NodeId node, std::uint32_t degree) const {
    return Router::pick(node, routes_.route(), std::max(degree, 1U));
  }

  [[nodiscard]] std::uint64_t links_of_rim() const {
    std::uint64_t links = 0;
    for (const Reached& reached : rim_) links += topology_.degree(reached.node);
    return links;
  }

  [[nodiscard]] std::uint64_t links_of_far_rim() const {
    std::uint64_t links = 0;
    for (const NodeId node : far_rim_) links += topology_.degree(node);
    return links;
  }

  void reach(const Reached& from, std::uint32_t port, NodeId peer) {
    if (seen_.insert(peer).second) rim_.push_back({peer, from.node == start_ ? port : from.first_port});
  }

  void widen_rim() {
    for (const Reached& from : std::exchange(rim_, {})) {
      const std::uint32_t degree = topology_.degree(from.node);
      for (std::uint32_t i = 0, offset = first_tried(from.node, degree); i < degree; ++i) {
        const std::uint32_t port = (offset + i) % degree;
        const NodeId peer = topology_.port(from.node, port).peer;
        if (may_enter(peer) && !seen_.contains(peer) && routes_.is_open(from.node, port))
          reach(from, port, peer);
      }
    }
  }

  void widen_far_rim() {
    std::vector<Approach>& approaches = approaches_.emplace_back();
    const std::size_t level = approaches_.size();
    for (const NodeId nearer : std::exchange(far_rim_, {})) {
      for (std::uint32_t port = 0, degree = topology_.degree(nearer); port < degree; ++port) {
        const Port back = topology_.port(nearer, port);
        if ((back.peer != start_ && !may_enter(back.peer)) || !routes_.is_open(back.peer, back.peer_port))
          continue;
        const auto [known, is_new] = hops_to_health_.try_emplace(back.peer, level);
        if (is_new) far_rim_.push_back(back.peer);
        if (known->second == level) approaches.push_back({back.peer, back.peer_port, nearer});
      }
    }
  }

  /// Does what `widen_rim` would, in the same order, but only for the links of `approaches`. A node
  /// on a shortest path is first reached from another such node, so leaving out the rest changes nothing.
  void move_rim_along(const std::vector<Approach>& approaches) {
    const std::vector<Reached> rim = std::exchange(rim_, {});
    absl::flat_hash_map<NodeId, std::uint32_t> place_in_rim;
    for (std::uint32_t place = 0; place < rim.size(); ++place) place_in_rim[rim[place].node] = place;
    std::vector<std::tuple<std::uint32_t, std::uint32_t, const Approach*>> in_order;
    for (const Approach& approach : approaches) {
      const auto place = place_in_rim.find(approach.node);
      if (place == place_in_rim.end()) continue;
      const std::uint32_t degree = topology_.degree(approach.node);
      const std::uint32_t turn = (approach.port + degree - first_tried(approach.node, degree)) % degree;
      in_order.emplace_back(place->second, turn, &approach);
    }
    std::ranges::sort(in_order);
    for (const auto& [place, turn, approach] : in_order) reach(rim[place], approach->port, approach->peer);
  }

  /// Leaves the nearest healthy nodes in the rim, or nothing if none can be reached.
  void move_rim_to_health() {
    for (const NodeId node : routes_.healthy_nodes()) {
      if (!may_enter(node)) continue;
      hops_to_health_[node] = 0;
      far_rim_.push_back(node);
    }
    const auto is_met = [&](const Reached& reached) { return hops_to_health_.contains(reached.node); };
    while (!rim_.empty() && std::ranges::none_of(rim_, is_met)) {
      if (far_rim_.empty()) return rim_.clear();
      links_of_rim() < links_of_far_rim() ? widen_rim() : widen_far_rim();
    }
    for (; !approaches_.empty(); approaches_.pop_back()) move_rim_along(approaches_.back());
  }

  std::vector<std::uint32_t> best_ports_of_rim() {
    std::vector<std::uint32_t> best;
    std::uint32_t fewest = RouteSearch::broken;
    for (const auto& [node, first_port] : rim_) {
      const std::uint32_t hops = routes_.hops_left(node);
      if (hops < fewest) best.clear();
      fewest = std::min(fewest, hops);
      if (hops == fewest && hops != RouteSearch::broken) best.push_back(first_port);
    }
    return best;
  }

  RouteSearch& routes_;
  const Topology& topology_;
  NodeId start_;
  /// The search from `start_`: the nodes that it reached last, in order, and all that it has reached.
  std::vector<Reached> rim_;
  absl::flat_hash_set<NodeId> seen_;
  /// The search from the healthy nodes, likewise, and the links by which it reached each level.
  std::vector<NodeId> far_rim_;
  absl::flat_hash_map<NodeId, std::size_t> hops_to_health_;
  std::vector<std::vector<Approach>> approaches_;
};

}  // namespace

std::vector<std::uint32_t> ways_to_health(RouteSearch& routes, NodeId start) {
  return DetourSearch(routes, start).run();
}

}  // namespace orrery
