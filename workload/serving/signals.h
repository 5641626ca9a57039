#pragma once

// What the router, the replicas and their GPUs tell each other. Each struct is the payload of an event.

#include <cstdint>

#include "engine/state_archive.h"
#include "engine/time.h"
#include "network/network_api.h"
#include "workload/serving/exchanges.h"

namespace orrery::serving {

inline constexpr std::uint32_t no_replica = UINT32_MAX;

/// Between a replica's scheduler and its GPUs, as through shared memory.
inline constexpr Duration signal_delay = Duration::from_ps(10'000'000);

enum class Signal : std::uint8_t {
  request_is_due,
  send_is_due,
  // The receiver of a message is told what that will say, at the time when it is sent.
  assignment_is_coming,
  answer_is_coming,
  piece_is_coming,
  account_is_given,
  piece_has_arrived,
  cache_is_released,
  work_is_ordered,
  work_is_done,
  job_has_ended
};

/// A request, a lane, or nothing.
struct Number {
  std::uint32_t value = 0;

  void transfer(StateArchive& archive) { archive.field("value", value); }
};

/// To the source of a message, whose tag is the event's.
struct Sending {
  Bytes bytes = 0;
  NpuId destination = 0;

  void transfer(StateArchive& archive) { archive.field("bytes", bytes).field("destination", destination); }
};

/// From the router to a replica.
struct Assignment {
  std::uint32_t request = 0;
  RequestSize size = {};
  /// For a decode replica, the replica and the attention group that hold the prompt's cache.
  std::uint32_t holder = no_replica;
  std::uint32_t holding_group = 0;

  void transfer(StateArchive& archive) {
    archive.field("request", request).field("input", size.input).field("output", size.output);
    archive.field("holder", holder).field("holding_group", holding_group);
  }
};

/// From a replica that has done its part to the router.
struct Answer {
  std::uint32_t request = 0;
  std::uint32_t group = 0;
  /// From the first token to the last.
  Duration decoding = {};

  void transfer(StateArchive& archive) {
    archive.field("request", request).field("group", group).field("decoding", decoding);
  }
};

/// What a replica adds to a request's row of the results. It changes no time.
struct Account {
  std::uint32_t cached_tokens = 0;
  std::uint32_t preemptions = 0;
  /// From its coming to its first chunk, or to the start of its cache's transfer.
  Duration queued = {};
  Duration transferring = {};

  void transfer(StateArchive& archive) {
    archive.field("cached_tokens", cached_tokens).field("preemptions", preemptions);
    archive.field("queued", queued).field("transferring", transferring);
  }
};

/// The part of a request's cache that one GPU gets from one other.
struct Piece {
  NpuId source = 0;
  /// Of the request in the decode replica.
  std::uint32_t group = 0;
  std::uint32_t slot = 0;

  void transfer(StateArchive& archive) {
    archive.field("source", source).field("group", group).field("slot", slot);
  }
};

/// One GPU's part of an iteration.
struct WorkOrder {
  Duration compute = {};
  Tokens tokens = {};
  std::uint32_t iteration = 0;
  std::uint32_t lane = 0;

  void transfer(StateArchive& archive) {
    archive.field("compute", compute).field("own_tokens", tokens.own).field("all_tokens", tokens.all);
    archive.field("iteration", iteration).field("lane", lane);
  }
};

}  // namespace orrery::serving
