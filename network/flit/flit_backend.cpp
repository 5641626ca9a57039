#include "network/flit/flit_backend.h"

#include "network/flit/flit_cost.h"
#include "network/link_report.h"
#include "network/routing/cut_latency.h"

namespace orrery {

FlitBackend::FlitBackend(Engine& engine, const Router& router, const FlitConfig& config)
    : NetworkBackend(engine, router.topology().npu_count()),
      ranks_(engine.ranks()),
      topology_(router.topology()),
      packet_bytes_(Bytes{config.flit_bytes} * config.packet_flits),
      fabric_(engine, router, config, topology_.traits().rings,
              [this](Duration delay, const Message& message, Callback on_arrival) {
                deliver_after(delay, message, on_arrival);
              }) {}

Duration FlitBackend::lookahead(TrafficPattern /*traffic*/) const {
  return ownership().locals().size() == topology_.node_count() ? Duration::forever() : least_delay();
}

Duration FlitBackend::least_delay() const {
  return lookahead_of(least_own_latency_ns(topology_, ownership()));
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

BackendModel flit_model() {
  BackendModel model{.name = "flit", .make = {}, .keys = {"flit"}};
  model.make = [](const NetworkDescription& network, const Router& router, Engine& engine) {
    return std::make_unique<FlitBackend>(engine, router, network.flit);
  };
  model.objection = [](const NetworkDescription& network, const Topology& topology) {
    return flit_objection(network.flit, topology, !network.faults.empty());
  };
  model.wire_bytes = [](const NetworkDescription& network, double bytes) {
    return std::max<double>(bytes, network.flit.flit_bytes);
  };
  model.cost = flit_cost;
  return model;
}

}  // namespace orrery
