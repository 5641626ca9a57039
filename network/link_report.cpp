#include "network/link_report.h"

namespace orrery {

LinkReport::LinkReport(TableSink& results, const Topology& topology, BusyTime busy_time) : results_(results) {
  const auto complete = [&topology, busy_time](std::int64_t key, std::span<std::int64_t> row) {
    const auto [node, number] = link_of_key(key);
    const Port port = topology.port(node, number);
    row[0] = node;
    row[1] = port.peer;
    row[3] = busy_time == BusyTime::measured
                 ? row[3] / Duration::ps_per_ns
                 : static_cast<std::int64_t>(static_cast<double>(row[2]) / port.link->bytes_per_ns);
  };
  results.begin(
      {"links",
       {{"source", "node"}, {"target", "node"}, {"bytes", "B", Merge::sum}, {"busy_ns", "ns", Merge::sum}},
       complete});
}

void LinkReport::add(NodeId node, std::uint32_t port, Bytes bytes, Duration busy) {
  if (bytes > 0) results_.add(link_key(node, port), {0, 0, static_cast<std::int64_t>(bytes), busy.ps()});
}

}  // namespace orrery
