#include "network/routing/cut_latency.h"

#include <cmath>

namespace orrery {
namespace {

template <class Counts>
double least_latency_ns(const Topology& topology, std::span<const NodeId> nodes, Counts counts) {
  double least = INFINITY;
  for (const NodeId node : nodes) {
    for (std::uint32_t number = 0, degree = topology.degree(node); number < degree; ++number) {
      const Port port = topology.port(node, number);
      if (port.link->latency_ns < least && counts(node, number, port)) least = port.link->latency_ns;
    }
  }
  return least;
}

}  // namespace

Duration lookahead_of(double latency_ns) {
  return std::isinf(latency_ns) ? Duration::forever() : Duration::nearest_ps(latency_ns);
}

double least_own_latency_ns(const Topology& topology, const Ownership& ownership) {
  const auto all = [](NodeId /*node*/, std::uint32_t /*number*/, const Port& /*port*/) { return true; };
  return least_latency_ns(topology, ownership.locals(), all);
}

double least_cut_latency_ns(const Topology& topology, const Ownership& ownership) {
  if (ownership.locals().size() == topology.node_count()) return INFINITY;
  return least_latency_ns(topology, ownership.locals(),
                          [&](NodeId /*node*/, std::uint32_t /*number*/, const Port& port) {
                            return !ownership.is_local(port.peer);
                          });
}

double least_last_link_latency_ns(const Router& router, const Ownership& ownership) {
  const Topology& topology = router.topology();
  if (ownership.locals().size() == topology.node_count()) return INFINITY;
  return least_latency_ns(topology, ownership.locals_below(topology.npu_count()),
                          [&](NpuId npu, std::uint32_t number, const Port& /*port*/) {
                            const auto [first, last] = topology.senders_through(npu, number);
                            return router.has_faults() || !ownership.is_local(first) ||
                                   !ownership.is_local(last) ||
                                   ownership.slot_of(last) - ownership.slot_of(first) != last - first;
                          });
}

}  // namespace orrery
