#pragma once

#include <cstdint>
#include <set>
#include <string_view>
#include <tuple>
#include <vector>

#include "engine/ownership.h"
#include "engine/state_archive.h"
#include "engine/sync/ranks.h"
#include "network/packet/fabric/path_chooser.h"
#include "network/packet/packet.h"
#include "support/table_sink.h"

namespace orrery {

/// This rank's records of message completions, PFC frames, queue lengths and losses.
struct PacketLog {
  /// One message's flow completion time (FCT), and its ideal FCT on an idle network.
  struct Completion {
    NpuId source;
    NpuId destination;
    std::uint32_t message;
    Bytes bytes;
    Instant start;
    Duration time;
    Duration unloaded_time;

    void serialize(auto& archive, unsigned /*version*/) {
      archive_fields(archive, source, destination, message, bytes, start, time, unloaded_time);
    }

    void transfer(StateArchive& archive) {
      archive.field("source", source)
          .field("destination", destination)
          .field("message", message)
          .field("bytes", bytes)
          .field("start", start)
          .field("time", time)
          .field("unloaded_time", unloaded_time);
    }
  };

  /// One sample at a port. In `queues`, `value` is the queue length in bytes. In `pauses`, it is 1
  /// for a pause frame received and 0 for a resume.
  struct PortSample {
    Instant time;
    NodeId node;
    std::uint32_t port;
    std::int64_t value;

    void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, time, node, port, value); }

    void transfer(StateArchive& archive) {
      archive.field("time", time).field("node", node).field("port", port).field("value", value);
    }
  };

  static constexpr std::size_t most_losses_kept = 5;

  std::vector<Completion> completions;
  std::vector<PortSample> pauses;
  std::vector<PortSample> queues;
  /// Unrepaired losses, for the stall report: source, destination, node and cause. Only the first
  /// few in sort order are kept, so the report does not depend on the partition.
  std::set<std::tuple<NpuId, NpuId, NodeId, LossCause>> losses;
  std::uint64_t repeated_packets = 0;

  /// Records a message whose last ACK is back at `end`. `number` counts the messages between its two NPUs.
  void add_completion(const PathChooser& paths, const PacketConfig& config, const Message& message,
                      std::uint32_t number, Instant start, Instant end);

  /// For a checkpoint. Restoring adds the records of the nodes that this rank owns.
  void transfer(StateArchive& archive, const Ownership& ownership);
  /// The field that names the node of each entry in a list that `transfer` saves; empty if every rank
  /// needs the whole list.
  static std::string_view node_field_of(std::string_view list);

  /// Collective: adds the tables `messages` and `queues` to the results, if they are enabled.
  void report(TableSink& results, const Topology& topology, const RecordingConfig& config) const;
  /// Collective: writes the FCT, PFC and queue-length files that an ns-3 configuration names.
  void write_ns3_files(const Ranks& ranks, const Topology& topology, const PathChooser& paths,
                       const RecordingConfig& config) const;
};

}  // namespace orrery
