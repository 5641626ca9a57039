#include "network/flit/flit_backend.h"

#include "network/link_report.h"
#include "network/routing/cut_latency.h"

namespace orrery {

FlitBackend::FlitBackend(Engine& engine, const Router& router, const FlitConfig& config,
                         std::vector<RingAxis> rings)
    : NetworkBackend(engine, router.topology().npu_count()),
      ranks_(engine.ranks()),
      topology_(router.topology()),
      packet_bytes_(Bytes{config.flit_bytes} * config.packet_flits),
      fabric_(engine, router, config, std::move(rings),
              [this](Duration delay, const Message& message, Callback on_arrival) {
                deliver_after(delay, message, on_arrival);
              }) {}

Duration FlitBackend::lookahead(TrafficPattern /*traffic*/) const {
  return ownership().locals().size() == topology_.node_count() ? Duration::forever() : least_delay();
}

Duration FlitBackend::least_delay() const {
  return as_lookahead(least_own_latency_ns(topology_, ownership()), false);
}

void FlitBackend::report(TableSink& results) const {
  LinkReport links(results, topology_, LinkReport::BusyTime::measured);
  for (const NodeId node : ownership().locals()) {
    for (std::uint32_t port = 0, degree = topology_.degree(node); port < degree; ++port) {
      const FlitFabric::Load load = fabric_.load(node, port);
      links.add(node, port, load.bytes, load.busy);
    }
  }
  links.end();
}

}  // namespace orrery
