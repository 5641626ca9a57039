#include "network/network_backend.h"

namespace orrery {

NetworkBackend::NetworkBackend(Engine& engine, NpuId npu_count)
    : engine_(engine),
      ownership_(engine.ownership()),
      handler_(engine.add_handler(*this)),
      endpoints_(ownership_.locals_below(npu_count).size()),
      finish_times_(endpoints_.size(), Instant::never()) {}

void NetworkBackend::sim_send(const Message& message, Callback on_arrival) {
  ++messages_sent_;
  endpoints_[slot_of(message.source)].bytes_sent += message.bytes;
  if (message.source == message.destination) {
    deliver_after(Duration(), message, on_arrival);
  } else {
    transmit(message, on_arrival);
  }
}

void NetworkBackend::sim_recv(const Message& message, Callback on_received) {
  // An event, not a call: as in ASTRA-sim, the NPU first sees whatever else is due at this instant.
  if (endpoints_[slot_of(message.destination)].mailbox.post(message, on_received)) {
    sim_schedule(message.destination, Duration(), on_received);
  }
}

void NetworkBackend::sim_schedule(NpuId npu, Duration delay, Callback callback) {
  engine_.post(npu, delay, {handler_, callback_code}, 0, callback);
}

void NetworkBackend::sim_notify_finished(NpuId npu) { finish_times_[slot_of(npu)] = engine_.now(); }

void NetworkBackend::handle(const Event& event) {
  Callback callback;
  if (event.code() == callback_code) {
    callback = event.payload<Callback>();
  } else if (event.code() == arrival_code) {
    const auto arrival = event.payload<Arrival>();
    Endpoint& endpoint = endpoints_[slot_of(event.target)];
    endpoint.bytes_received += arrival.bytes;
    callback =
        endpoint.mailbox.arrive({static_cast<NpuId>(arrival.source), event.target, event.tag, arrival.bytes});
  } else {
    handle_own(event);
  }
  if (callback) client_->on_callback(event.target, callback);
}

}  // namespace orrery
