#include "network/packet/packet_log.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "engine/sync/broadcast.h"
#include "support/pending_file.h"

namespace orrery {
namespace {

/// Gathers all ranks' records and writes them sorted by `key`. The key includes the node, and one
/// node's records are in the order it made them, so a stable sort gives the same file for any
/// partition.
template <class Record, class Key, class Line>
void write_sorted(const Ranks& ranks, const std::string& path, std::vector<Record> records, Key key,
                  Line line) {
  if (path.empty()) return;
  merge_on_root(ranks, records,
                [](auto& all, const auto& more) { all.insert(all.end(), more.begin(), more.end()); });
  ranks.agree([&] {
    if (!ranks.is_root()) return;
    std::ranges::stable_sort(records, {}, key);
    write_whole_file(path, [&](std::ostream& stream) {
      for (std::size_t i = 0; i < records.size(); ++i) {
        const bool goes_on = i + 1 < records.size() && key(records[i + 1]) == key(records[i]);
        stream << line(records[i], i > 0 && key(records[i - 1]) == key(records[i]), goes_on);
      }
    });
  });
}

/// Calls `add` for each record with a unique row key: the node's id in the upper 32 bits, and a
/// count in the lower. Rows therefore merge in the same order for any partition.
template <class Record, class Add>
void add_by_node(std::vector<Record> records, NodeId Record::*node, Add add) {
  std::ranges::stable_sort(records, {}, node);
  std::int64_t key = -1;
  for (const Record& record : records) add(key = std::max(key + 1, std::int64_t{record.*node} << 32), record);
}

}  // namespace

void PacketLog::add_completion(const PathChooser& paths, const PacketConfig& config, const Message& message,
                               std::uint32_t number, Instant start, Instant end) {
  // The ideal FCT that slowdowns are relative to, ns-3's "standalone" FCT: the base RTT plus the
  // serialisation delay at the bottleneck.
  const PathFacts path = paths.facts(message);
  const double headers = std::ceil(static_cast<double>(message.bytes) / config.mtu) * config.header_bytes;
  const Duration unloaded =
      path.round_trip +
      Duration::nearest_ps((static_cast<double>(message.bytes) + headers) / path.slowest_bytes_per_ns);
  completions.push_back(
      {message.source, message.destination, number, message.bytes, start, end - start, unloaded});
}

void PacketLog::report(TableSink& results, const Topology& topology, const RecordingConfig& config) const {
  if (config.records_messages) {
    results.begin({"messages",
                   {{"source", "NPU"},
                    {"destination", "NPU"},
                    {"bytes", "B"},
                    {"start_ns", "ns"},
                    {"fct_ns", "ns"},
                    Column::real("slowdown", "ratio")}});
    add_by_node(completions, &Completion::source, [&](std::int64_t key, const Completion& done) {
      results.add(
          key, {done.source, done.destination, static_cast<std::int64_t>(done.bytes), done.start.whole_ns(),
                done.time.whole_ns(), bits_of(done.time.ns() / std::max(done.unloaded_time.ns(), 1e-3))});
    });
    results.end();
  }
  if (config.queue_period == Duration()) return;
  results.begin(
      {"queues",
       {{"source", "node"}, {"target", "node"}, {"port", "port"}, {"time_ns", "ns"}, {"bytes", "B"}}});
  add_by_node(queues, &PortSample::node, [&](std::int64_t key, const PortSample& sample) {
    results.add(key, {sample.node, topology.port(sample.node, sample.port).peer, sample.port,
                      sample.time.whole_ns(), sample.value});
  });
  results.end();
}

void PacketLog::write_ns3_files(const Ranks& ranks, const Topology& topology, const PathChooser& paths,
                                const RecordingConfig& config) const {
  const auto by_end = [](const Completion& done) { return std::pair(done.start + done.time, done.source); };
  write_sorted(ranks, config.completion_file, completions, by_end,
               [&](const Completion& done, bool /*continues*/, bool /*goes_on*/) {
                 return fmt::format("{:08x} {:08x} {} {} {} {} {} {}\n", paths.ns3_address(done.source),
                                    paths.ns3_address(done.destination),
                                    PathChooser::ns3_source_port(done.message),
                                    PathChooser::ns3_destination_port, done.bytes, done.start.whole_ns(),
                                    done.time.whole_ns(), done.unloaded_time.whole_ns());
               });

  const auto by_time = [](const PortSample& sample) { return std::pair(sample.time, sample.node); };
  write_sorted(ranks, config.pfc_file, pauses, by_time,
               [&](const PortSample& frame, bool /*continues*/, bool /*goes_on*/) {
                 return fmt::format("{} {} {} {} {}\n", frame.time.whole_ns(), paths.ns3_id(frame.node),
                                    topology.is_switch(frame.node) ? 1 : 0, frame.port + 1, frame.value);
               });
  write_sorted(
      ranks, config.queue_file, queues, by_time, [&](const PortSample& sample, bool continues, bool goes_on) {
        const std::string head =
            continues ? "" : fmt::format("time {} {}", sample.time.whole_ns(), paths.ns3_id(sample.node));
        return fmt::format("{} j {} {}{}", head, sample.port + 1, sample.value, goes_on ? "" : "\n");
      });
}

std::string_view PacketLog::node_field_of(std::string_view list) {
  if (list == "completions") return "source";
  return list == "pauses" || list == "queues" ? "node" : "";
}

void PacketLog::transfer(StateArchive& archive, const Ownership& ownership) {
  const auto keep_own = [&]<class Record>(const char* name, std::vector<Record>& records,
                                          NodeId Record::*node) {
    std::vector<Record> saved;
    archive.field(name, archive.is_restoring() ? saved : records);
    std::ranges::copy_if(saved, std::back_inserter(records),
                         [&](const Record& record) { return ownership.is_local(record.*node); });
  };
  keep_own("completions", completions, &Completion::source);
  keep_own("pauses", pauses, &PortSample::node);
  keep_own("queues", queues, &PortSample::node);
  auto loss = losses.begin();
  archive.list("losses", losses.size(), [&](std::size_t /*i*/) {
    auto [source, destination, node, cause] =
        archive.is_restoring() ? decltype(losses)::value_type() : *loss++;
    archive.field("source", source)
        .field("destination", destination)
        .field("node", node)
        .field("cause", cause);
    losses.emplace(source, destination, node, cause);
  });
}

}  // namespace orrery
