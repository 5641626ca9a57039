#include "network/flow/flow_backend.h"

#include "network/flow/flow_cost.h"
#include "network/link_report.h"
#include "network/packet/packet_backend.h"
#include "network/routing/cut_latency.h"

namespace orrery {

FlowBackend::FlowBackend(Engine& engine, const Router& router, const NetworkDescription& network)
    : NetworkBackend(engine, router.topology().npu_count()),
      ranks_(engine.ranks()),
      topology_(router.topology()),
      ends_(engine, router, network, log_, *this) {
  also_prefetch_with(ends_.prefetcher());
  recording_.records_messages = network.packet.recording.records_messages;
  recording_.completion_file = network.packet.recording.completion_file;
}

Duration FlowBackend::lookahead(TrafficPattern /*traffic*/) const {
  return lookahead_of(least_cut_latency_ns(topology_, ownership()));
}

Duration FlowBackend::least_delay() const {
  return lookahead_of(least_own_latency_ns(topology_, ownership()));
}

void FlowBackend::report(TableSink& results) const {
  LinkReport links(results, topology_, LinkReport::BusyTime::measured);
  for (const FlowLinks::Load& load : ends_.link_loads()) load.add_to(links);
  links.end();
  log_.report(results, topology_, recording_);
}

void FlowBackend::write_files() const {
  log_.write_ns3_files(ranks_, topology_, ends_.paths().of_packets(), recording_);
}

BackendModel flow_model() {
  BackendModel model{.name = "flow", .make = {}, .keys = {"packet", "flow"}};
  model.make = [](const NetworkDescription& network, const Router& router, Engine& engine) {
    return std::make_unique<FlowBackend>(engine, router, network);
  };
  model.objection = flow_objection;
  model.wire_bytes = packet_model().wire_bytes;
  model.warn_of_packet_keys = warn_of_keys_beyond_flows;
  model.cost = flow_cost;
  return model;
}

}  // namespace orrery
