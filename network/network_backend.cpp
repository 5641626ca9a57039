#include "network/network_backend.h"

#include <cmath>

#include "network/routing/cut_latency.h"
#include "support/prefetch.h"

namespace orrery {

NetworkBackend::NetworkBackend(Engine& engine, NpuId npu_count)
    : engine_(engine),
      ownership_(engine.ownership()),
      handler_(engine.add_handler(*this, "network")),
      endpoints_(ownership_.locals_below(npu_count).size()),
      finish_times_(endpoints_.size(), Instant::never()),
      traffic_(npu_count) {
  engine.set_prefetcher(*this);
}

void NetworkBackend::sim_send(const Message& message, Callback on_arrival) {
  ++messages_sent_;
  endpoints_[slot_of(message.source)].bytes_sent += message.bytes;
  traffic_.add(message);
  if (message.source == message.destination) return send_to_itself(message, on_arrival);
  if (followed_server_size_ != 0) return transmit_and_follow(message, on_arrival);
  transmit(message, on_arrival);
}

[[gnu::noinline]] void NetworkBackend::send_to_itself(const Message& message, Callback on_arrival) {
  unrouted_[message.source].sent += message.bytes;
  unrouted_[message.source].received += message.bytes;
  deliver_after(Duration(), message, on_arrival);
}

[[gnu::noinline]] void NetworkBackend::transmit_and_follow(const Message& message, Callback on_arrival) {
  const bool was_outward = engine_.set_outward(message.source / followed_server_size_ !=
                                               message.destination / followed_server_size_);
  transmit(message, on_arrival);
  engine_.set_outward(was_outward);
}

void NetworkBackend::sim_send_in_burst(const Message& message) {
  is_in_burst_ = true;
  sim_send(message, Callback());
  is_in_burst_ = false;
}

Duration NetworkBackend::as_lookahead(double latency_ns, bool rounds_to_ns) {
  return rounds_to_ns && std::isfinite(latency_ns) ? Duration::floor_ns(latency_ns)
                                                   : lookahead_of(latency_ns);
}

void NetworkBackend::sim_recv(const Message& message, Callback on_received) {
  // If the message is already here, complete the receive in an event rather than by a direct call.
  // As in ASTRA-sim, the NPU then first handles whatever else is due at this instant.
  if (endpoints_[slot_of(message.destination)].mailbox.post(message, on_received)) {
    sim_schedule(message.destination, Duration(), on_received);
  }
}

void NetworkBackend::sim_schedule(NpuId npu, Duration delay, Callback callback) {
  schedule(npu, delay, callback, 0);
}

void NetworkBackend::sim_notify_finished(NpuId npu) { finish_times_[slot_of(npu)] = engine_.now(); }

void NetworkBackend::prefetch(std::span<const Event* const> events, int stage) const {
  if (other_prefetcher_ != nullptr) other_prefetcher_->prefetch(events, stage);
  for (const Event* event : events) {
    if (event->handler() != handler_) continue;
    if (event->code() >= first_own_code) {
      prefetch_own(*event, stage);
      continue;
    }
    const Endpoint& endpoint = endpoints_[slot_of(event->target)];
    Callback callback;
    if (stage == 0) prefetch_object(endpoint);
    prefetch_sender(event->target, stage);
    if (event->code() == callback_code) {
      callback = event->payload<Callback>();
    } else if (stage == 1) {
      const auto arrival = event->payload<Arrival>();
      callback = endpoint.mailbox.peek(
          {static_cast<NpuId>(arrival.source), event->target, event->tag, arrival.bytes});
    }
    if (stage == 0 || callback) client_->prefetch(event->target, callback, stage);
  }
}

void NetworkBackend::prefetch_arrival(const Message& message, int stage) const {
  const Endpoint& endpoint = endpoints_[slot_of(message.destination)];
  if (stage == 0) prefetch_object(endpoint);
  const Callback callback = stage == 0 ? Callback() : endpoint.mailbox.peek(message);
  if (stage == 0 || callback) client_->prefetch(message.destination, callback, stage);
}

void NetworkBackend::transfer_payload(StateArchive& archive, Event& event) {
  if (event.code() == callback_code) return transfer_payload_as<Callback>(archive, event);
  if (event.code() == arrival_code) return transfer_payload_as<Arrival>(archive, event);
  EventHandler::transfer_payload(archive, event);
}

void NetworkBackend::transfer(StateArchive& archive, NodeId node) {
  if (const std::uint32_t slot = slot_of(node); slot < endpoints_.size()) {
    archive.field("bytes_sent", endpoints_[slot].bytes_sent)
        .field("bytes_received", endpoints_[slot].bytes_received)
        .field("mailbox", endpoints_[slot].mailbox);
    archive.field("finish", finish_times_[slot]);
    archive.group_if(unrouted_.contains(node), "unrouted", [&] {
      archive.field("sent", unrouted_[node].sent).field("received", unrouted_[node].received);
    });
  }
  archive.group("backend", [&] { transfer_own(archive, node); });
}

void NetworkBackend::transfer_sums(StateArchive& archive) {
  archive.sum("messages_sent", messages_sent_);
  latest_job_event_ = std::max(latest_job_event_, archive.pass("latest_job_event", latest_job_event_));
  latest_background_event_ =
      std::max(latest_background_event_, archive.pass("latest_background_event", latest_background_event_));
  traffic_.transfer_sums(archive);
  archive.group("backend", [&] { transfer_own_sums(archive); });
}

void NetworkBackend::anticipate(const Event& event) const {
  if (event.code() != arrival_code) return;
  const auto arrival = event.payload<Arrival>();
  std::ignore = endpoints_[slot_of(event.target)].mailbox.peek(
      {static_cast<NpuId>(arrival.source), event.target, event.tag, arrival.bytes});
}

void NetworkBackend::deliver_here(Duration delay, const Message& message) {
  if (delay > Duration()) return deliver_after(delay, message, Callback());
  Instant& latest = (message.tag & background_bit) != 0 ? latest_background_event_ : latest_job_event_;
  latest = std::max(latest, engine_.now());
  arrive(message);
}

inline void NetworkBackend::arrive(const Message& message) {
  Endpoint& endpoint = endpoints_[slot_of(message.destination)];
  endpoint.bytes_received += message.bytes;
  if ((message.tag & background_bit) != 0) return;
  if (const Callback callback = endpoint.mailbox.arrive(message))
    client_->on_callback(message.destination, callback);
}

void NetworkBackend::handle(const Event& event) {
  if (event.code() >= first_own_code) return handle_own(event);
  Instant& latest = (event.tag & background_bit) != 0 ? latest_background_event_ : latest_job_event_;
  latest = std::max(latest, event.time);
  if (event.code() == arrival_code) {
    const auto arrival = event.payload<Arrival>();
    arrive({static_cast<NpuId>(arrival.source), event.target, event.tag, arrival.bytes});
  } else if (const auto callback = event.payload<Callback>()) {
    client_->on_callback(event.target, callback);
  }
}

}  // namespace orrery
