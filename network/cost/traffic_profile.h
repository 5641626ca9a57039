#pragma once

#include <cstdint>
#include <vector>

#include "support/fields.h"

// What a run will send, in terms that hold for every backend. It comes from a sample of the NPUs, without
// simulating, and the backends' cost models turn it into events, time and memory.
namespace orrery {

/// One route of a network without faults.
struct RouteFacts {
  std::uint32_t hops = 0;
  double latency_ns = 0;
  /// The bytes per ns of its slowest link.
  double rate = 0;
  /// The serialisation delay of one byte, summed over its links.
  double ns_per_byte = 0;
  /// That of the first switch, if the route goes on to another; otherwise 1.
  double oversubscription = 1;
  bool is_within_server = false;
  /// The equal-cost next hops that its nodes choose from, summed over them.
  double choices = 0;
  /// The bytes per ns of its first link.
  double line_rate = 1;

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, hops, latency_ns, rate, ns_per_byte, oversubscription, is_within_server, choices,
                   line_rate);
  }
};

/// Messages of one NPU that are alike in size and route.
struct MessageBatch {
  /// In the whole run.
  double count = 1;
  /// The mean size.
  double bytes = 0;
  /// How many messages the sender has under way while it sends one of these, that one included.
  double at_once = 1;
  /// Likewise for the receiver.
  double fan_in = 1;
  /// The sender is told of the arrival.
  bool is_awaited = false;
  /// Each is a member's part of an in-network collective, and has no route of its own.
  bool is_aggregated = false;
  RouteFacts route = {};
  /// Of the NPUs that the sender stands for, the share that send such messages at the same time.
  double share_sending = 1;
  /// They go to one NPU time after time, as round a ring.
  bool keeps_its_peer = false;

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, count, bytes, at_once, fan_in, is_awaited, is_aggregated, route, share_sending,
                   keeps_its_peer);
  }
};

/// The work of one NPU of the sample.
struct NpuProfile {
  /// The number of NPUs that it stands for.
  double weight = 1;
  std::vector<MessageBatch> batches = {};
  /// The events above the network: timers, endpoint delays, buses and remote memory.
  double local_events = 0;
  /// The trace nodes that it reads, and the rows that it adds to the results.
  double records = 0;
  /// The most memory that its workload and its streams take.
  double state_bytes = 0;
  /// Those of `local_events` that a backend without queues saves, since phases run ahead on it.
  double events_run_ahead = 0;

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, weight, batches, local_events, records, state_bytes, events_run_ahead);
  }
};

struct TrafficProfile {
  std::vector<NpuProfile> sample;
  /// The simulated time until the last job ends. It is rough, since it foresees contention only at the
  /// NPUs and their leaves.
  double duration_ns = 0;
  /// The length of the scenario, which counts if it lists many flows.
  double scenario_bytes = 0;
};

}  // namespace orrery
