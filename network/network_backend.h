#pragma once

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <cstdint>
#include <vector>

#include "engine/engine.h"
#include "engine/state_archive.h"
#include "network/mailbox.h"
#include "network/network_api.h"
#include "network/topology/topology.h"
#include "network/traffic_matrix.h"
#include "support/table_sink.h"
#include "support/warnings.h"

namespace orrery {

/// The kinds of traffic that a workload may generate. Ruling one out can allow a longer lookahead.
struct TrafficPattern {
  /// Some sender waits for its message to arrive.
  bool sends_awaited = true;
  /// Messages may join any two NPUs, not only those that differ in one dimension.
  bool any_pairs = true;
};

/// How a backend's messages affect each other. If that is known, windows can outlast the lookahead.
enum class Coupling : std::uint8_t {
  unknown,
  /// They do not. A message's only events are its arrival and its sender's callback, after `least_time` at
  /// the earliest. An NPU's messages may then reach `transmit` out of the order of their times.
  none,
  /// Only through the links that they share. Every event stems from a send, and concerns the links of that
  /// message, or of one that has shared a link with it.
  through_links
};

/// Counts of one rank's packets, for the summary.
struct PacketLosses {
  std::int64_t trimmed = 0;
  std::int64_t dropped = 0;
  std::int64_t repeated = 0;
};

/// See `NetworkBackend::announce_completions`.
class CompletionListener {
 public:
  virtual ~CompletionListener() = default;

  /// Called in an event of the message's source, once for each message of any job.
  virtual void on_completion_ahead(const Message& message) = 0;
};

/// The base class of all backends. It matches messages with receives, runs timers and keeps each
/// NPU's byte counts; a derived class models how messages travel.
///
/// Results must not depend on how nodes are partitioned across MPI ranks. A backend therefore keeps
/// whatever affects timing with one node, and lets nodes affect each other only through events,
/// even when they share a rank.
class NetworkBackend : public NetworkApi, public EventHandler, public Prefetcher {
 public:
  /// One NPU's byte counts, and its unmatched messages and receives.
  struct alignas(64) Endpoint {
    Bytes bytes_sent = 0;
    Bytes bytes_received = 0;
    Mailbox mailbox;
  };

  /// The part of an NPU's byte counts that was not routed as messages: sends to itself, and
  /// in-network collectives.
  struct Unrouted {
    Bytes sent = 0;
    Bytes received = 0;
  };

  NetworkBackend(Engine& engine, NpuId npu_count);

  void set_client(NetworkClient& client) { client_ = &client; }

  void sim_send(const Message& message, Callback on_arrival) override;
  void sim_send_in_burst(const Message& message) final;
  void sim_recv(const Message& message, Callback on_received) override;
  void sim_schedule(NpuId npu, Duration delay, Callback callback) override;
  [[nodiscard]] Instant sim_get_time() const override { return engine_.now(); }
  void sim_notify_finished(NpuId npu) override;

  // For an NPU that runs ahead, under `Coupling::none`; see Engine::run_ahead_to.
  [[nodiscard]] Instant now() const { return engine_.now(); }
  bool run_ahead_to(Instant time) {
    if (!engine_.run_ahead_to(time)) return false;
    latest_job_event_ = std::max(latest_job_event_, time);
    return true;
  }
  /// Sends `message` to another NPU, and posts a receive for one with its tag from `source`. Returns true if
  /// that has arrived already, and `on_received` then never runs.
  bool exchange(const Message& message, NpuId source, Callback on_received) {
    Endpoint& endpoint = endpoints_[slot_of(message.source)];
    ++messages_sent_;
    endpoint.bytes_sent += message.bytes;
    traffic_.add(message);
    transmit(message, Callback());
    return static_cast<bool>(endpoint.mailbox.post({source, message.source, message.tag, 0}, on_received));
  }
  /// As `sim_schedule`. Callbacks with the same start and delay run in the order of their `tag`.
  void schedule(NpuId npu, Duration delay, Callback callback, Tag tag) {
    engine_.post(npu, delay, {handler_, callback_code}, tag, callback);
  }

  void handle(const Event& event) final;
  void anticipate(const Event& event) const final;
  /// Saves or restores a pending event's payload. An override must call this version for event
  /// codes below `first_own_code`.
  void transfer_payload(StateArchive& archive, Event& event) override;
  void prefetch(std::span<const Event* const> events, int stage) const final;

  /// A lower bound on the delay of any event that this rank's nodes may send to another rank.
  ///
  /// Ranks run ahead of each other by up to the lookahead without exchanging events. A value that
  /// is too large lets an event arrive in the past, which is fatal; one that is too small only
  /// costs speed. The bound must cover notifications, such as telling a sender of an arrival, as
  /// well as data on links.
  [[nodiscard]] virtual Duration lookahead(TrafficPattern traffic) const = 0;

  /// A lower bound on the delay of any event from one entity to another, whether or not they share
  /// a rank. Zero is always safe, but slower.
  [[nodiscard]] virtual Duration least_delay() const { return {}; }
  [[nodiscard]] virtual Coupling coupling() const { return Coupling::unknown; }
  /// Under `Coupling::none`: a lower bound on the time from a send to its arrival, whatever its tag and time.
  /// It is at least `least_delay`, and does not fall as the size grows.
  [[nodiscard]] virtual Duration least_time(const Message& /*message*/) const { return {}; }
  /// Under `Coupling::through_links`: a lower bound on the time by which all messages that have been sent
  /// with these ends and this tag will have arrived. The source is local.
  [[nodiscard]] virtual Instant earliest_arrival(const Message& /*like*/) const { return {}; }
  /// Before the run: the events of messages between servers are outward; see Engine::follow_outward_events.
  void follow_messages_between_servers(std::uint32_t server_size) { followed_server_size_ = server_size; }

  /// Under `Coupling::through_links`, where each rank has whole *blocks* of `size` consecutive NPUs: messages
  /// within blocks can affect another rank only while this one carries a message between blocks.
  /// `can_watch_blocks` says whether the backend has the three functions that follow it.
  [[nodiscard]] virtual bool can_watch_blocks() const { return false; }
  /// Whether this rank owns enough of the network for that to hold.
  [[nodiscard]] virtual bool keeps_to_blocks(std::uint32_t /*size*/) const { return false; }
  /// Before the run.
  virtual void watch_blocks(std::uint32_t /*size*/) {}
  /// All events before `reached` have run. A message that has yet to come from another rank does not count.
  [[nodiscard]] virtual bool carries_between_blocks(Instant /*reached*/) const { return true; }

  /// Before the run: `listener` is to hear of the end of each send ahead of time, so that it can act on other
  /// ranks at that very time. Returns that lead, an even number of picoseconds, or zero if the backend
  /// cannot.
  virtual Duration announce_completions(CompletionListener& /*listener*/) { return {}; }

  /// Collective over all ranks: adds the backend's own tables, such as `links`, to the results.
  virtual void report(TableSink& /*results*/) const {}
  /// Collective, at the end of a run.
  virtual void warn(Warnings& /*warnings*/) const {}
  /// Collective: writes any extra output files that the input names, such as ns-3's FCT file.
  virtual void write_files() const {}
  /// Collective: whether a job's message is queued and will eventually be sent. It is called only
  /// when all pending events are background, to tell such a wait from a stall. A backend need not
  /// override it if every message in flight always has a pending event with that message's tag.
  [[nodiscard]] virtual bool has_job_traffic_waiting() const { return false; }
  /// Collective: why messages never arrived; empty if all did.
  [[nodiscard]] virtual std::string explain_stall() const { return {}; }
  /// Whether this rank has dropped any traffic. If so, a message that nobody waits for may never
  /// have arrived.
  [[nodiscard]] virtual bool has_dropped() const { return false; }
  /// The time by which this rank's links have carried all the traffic that they report. It is later
  /// than the last arrival only if links also carry ACKs or retransmissions.
  [[nodiscard]] virtual Instant links_fall_silent() const { return latest_event(); }
  /// The time from a send to its callback on an idle network; zero if the backend cannot tell.
  [[nodiscard]] virtual Duration unloaded_time(const Message& /*message*/) const { return {}; }
  /// For the progress bar: the fraction completed of the messages that a local NPU has in flight.
  [[nodiscard]] virtual double share_carried(NpuId /*npu*/) const { return 0; }
  /// The number of frames or flits that this rank's links have carried.
  [[nodiscard]] virtual std::uint64_t packet_hops() const { return 0; }
  [[nodiscard]] virtual PacketLosses packet_losses() const { return {}; }

  /// For in-network collectives: queues `bytes`, whose serialisation delay is `time`, behind the
  /// link's other traffic, and returns when the last byte leaves. It is called in an event of
  /// `node`, or of the link's peer if `queues_at_peer`.
  virtual Instant reserve_link(NodeId /*node*/, std::uint32_t /*port*/, Bytes /*bytes*/, Duration time) {
    return sim_get_time() + time;
  }
  /// Called before the run if `reserve_link` may be.
  virtual void expect_reservations() {}
  /// Whether the link's queue is kept by the node at its far end.
  [[nodiscard]] virtual bool queues_at_peer(NodeId /*node*/, const Port& /*port*/) const { return false; }
  /// The most bytes that one `reserve_link` should take, so that other traffic gets its turns.
  [[nodiscard]] virtual Bytes longest_turn() const { return UINT64_MAX; }
  /// Schedules `on_arrival` at the message's source, which must be local.
  void tell_source(const Message& message, Callback on_arrival) {
    tell_source_after({}, message, on_arrival);
  }
  void tell_source_after(Duration delay, const Message& message, Callback on_arrival) {
    engine_.post(message.source, delay, {handler_, callback_code}, message.tag & background_bit, on_arrival);
  }
  /// In an event of the destination. Without a delay, its receive completes within this call, which saves an
  /// event; the NPU may then send.
  void deliver_here(Duration delay, const Message& message);
  /// A prefetch hint that this will soon be called.
  void prefetch_arrival(const Message& message, int stage) const;
  /// Adds an in-network collective's traffic to the byte counts of a local NPU.
  void count_traffic(NpuId npu, Bytes sent, Bytes received) {
    ++messages_sent_;
    endpoints_[slot_of(npu)].bytes_sent += sent;
    endpoints_[slot_of(npu)].bytes_received += received;
    unrouted_[npu].sent += sent;
    unrouted_[npu].received += received;
  }

  /// Checkpointing has three parts, so that a run can resume on a different number of ranks.
  /// `transfer` handles one local node's state. `transfer_sums` handles this rank's counters, which
  /// restoring adds up. `transfer_records` handles logs, from which each rank restores the records
  /// of its own nodes.
  void transfer(StateArchive& archive, NodeId node);
  void transfer_sums(StateArchive& archive);
  virtual void transfer_records(StateArchive& /*archive*/) {}

  /// `npu` must be local in these three. An NPU that has not finished has the finish time
  /// `Instant::never()`.
  [[nodiscard]] const Endpoint& endpoint(NpuId npu) const { return endpoints_[slot_of(npu)]; }
  [[nodiscard]] Instant finish_time(NpuId npu) const { return finish_times_[slot_of(npu)]; }
  [[nodiscard]] Unrouted unrouted(NpuId npu) const {
    const auto found = unrouted_.find(npu);
    return found != unrouted_.end() ? found->second : Unrouted();
  }
  /// The time of the latest arrival or callback on this rank. `latest_job_event` ignores background
  /// traffic.
  [[nodiscard]] Instant latest_event() const { return std::max(latest_job_event_, latest_background_event_); }
  [[nodiscard]] Instant latest_job_event() const { return latest_job_event_; }
  [[nodiscard]] std::uint64_t messages_sent() const { return messages_sent_; }
  [[nodiscard]] const TrafficMatrix& traffic_matrix() const { return traffic_; }

 protected:
  /// Event codes from this one up are the backend's own.
  static constexpr std::uint8_t first_own_code = 2;

  /// Starts a message at its source. The source and the destination always differ.
  virtual void transmit(const Message& message, Callback on_arrival) = 0;
  /// Within `transmit`: whether the message came from `sim_send_in_burst`.
  [[nodiscard]] bool is_in_burst() const { return is_in_burst_; }
  virtual void handle_own(const Event& /*event*/) {}
  virtual void transfer_own(StateArchive& /*archive*/, NodeId /*node*/) {}
  virtual void transfer_own_sums(StateArchive& /*archive*/) {}
  /// Prefetch hints: one of the backend's own events will run soon, or `npu` may soon send.
  virtual void prefetch_own(const Event& /*event*/, int /*stage*/) const {}
  virtual void prefetch_sender(NpuId /*npu*/, int /*stage*/) const {}

  /// For the events of a handler of the backend's own. It must outlive the run.
  void also_prefetch_with(const Prefetcher& prefetcher) { other_prefetcher_ = &prefetcher; }

  /// The message reaches its destination after `delay`, and `on_arrival` runs at its source at that
  /// time.
  void deliver_after(Duration delay, const Message& message, Callback on_arrival) {
    engine_.post(message.destination, delay, {handler_, arrival_code}, message.tag,
                 Arrival{message.bytes, message.source});
    if (on_arrival) engine_.post(message.source, delay, {handler_, callback_code}, message.tag, on_arrival);
  }

  template <class Payload>
  void post_own(EntityId target, Duration delay, std::uint8_t code, Tag tag, const Payload& payload) {
    engine_.post(target, delay, {handler_, code}, tag, payload);
  }

  /// Converts a latency, which may be infinite, to a lookahead. It rounds as the backend rounds its
  /// delays, so that no delay falls below the lookahead.
  static Duration as_lookahead(double latency_ns, bool rounds_to_ns);

  [[nodiscard]] const Ownership& ownership() const { return ownership_; }
  [[nodiscard]] std::uint32_t slot_of(EntityId entity) const { return ownership_.slot_of(entity); }

 private:
  static constexpr std::uint8_t callback_code = 0;
  static constexpr std::uint8_t arrival_code = 1;

  struct Arrival {
    Bytes bytes;
    std::uint64_t source;

    void transfer(StateArchive& archive) { archive.field("bytes", bytes).field("source", source); }
  };

  void send_to_itself(const Message& message, Callback on_arrival);
  void transmit_and_follow(const Message& message, Callback on_arrival);
  void arrive(const Message& message);

  Engine& engine_;
  const Ownership& ownership_;
  std::uint8_t handler_;
  bool is_in_burst_ = false;
  std::uint32_t followed_server_size_ = 0;
  NetworkClient* client_ = nullptr;
  const Prefetcher* other_prefetcher_ = nullptr;
  std::vector<Endpoint> endpoints_;
  std::vector<Instant> finish_times_;
  absl::flat_hash_map<NpuId, Unrouted> unrouted_;
  TrafficMatrix traffic_;

  Instant latest_job_event_;
  Instant latest_background_event_;
  std::uint64_t messages_sent_ = 0;
};

}  // namespace orrery
