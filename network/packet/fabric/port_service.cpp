// Which frame a port sends next, and when it wakes to do so.

#include <bit>
#include <utility>

#include "network/packet/fabric/fabric.h"
#include "support/error.h"

namespace orrery {

void Fabric::offer(PortState& port, TrafficClass of_class, Frame& frame) {
  const bool is_idle = port.free_at <= engine_.now() && port.first_frame == no_slot &&
                       port.pfc_frames_due == 0 && port.higher_classes_due == 0;
  if (is_idle && !ports_.of_class(port, of_class).is_paused) return depart(port, of_class, frame, 0);
  queues_.push(port, of_class, frame);
  if (port.wake_at > port.free_at) serve(port);
}

TrafficClass Fabric::next_class(PortState& port) {
  for (unsigned due = port.higher_classes_due & ~PortState::pfc_is_due; due != 0;) {
    const auto highest = static_cast<TrafficClass>(std::bit_width(due) - 1);
    if (!ports_.of_class(port, highest).is_paused) return highest;
    due ^= 1U << highest;
  }
  const bool may_send =
      port.first_frame != no_slot &&
      (!port.is_paused || (config_.acks_ignore_pause && queues_.front(port).packet.port == Packet::no_port));
  return may_send ? 0 : no_class;
}

// An NPU's own data goes behind what is queued in its class, which is ACKs and transit traffic.
bool Fabric::data_goes_before(PortState& port, TrafficClass queued) {
  if (queued == no_class || queued < classes_.of_npu(port.node)) return true;
  if (queued != classes_.control() || config_.control_turns == 0 ||
      transport_->next_data_time(ports_.nic_port(port)) > engine_.now())
    return false;
  std::uint32_t& turns = ports_.incidents(port).control_turns;
  turns = turns < config_.control_turns ? turns + 1 : 0;
  return turns == 0;
}

[[gnu::noinline, gnu::flatten]] void Fabric::serve(PortState& port) {
  const Instant now = engine_.now();
  if (port.free_at > now) return schedule_wake(port);
  if (has_pfc_frames(port)) {
    send_pfc_frame(port);
    return schedule_wake(port);
  }
  const TrafficClass queued = next_class(port);
  Frame frame;
  if (may_pull_data(port) && data_goes_before(port, queued) &&
      transport_->take_data(ports_.nic_port(port), frame)) {
    transmit(port, classes_.of_npu(port.node), frame);
  } else if (queued != no_class) {
    frame = queues_.pop(port, queued);
    if (const ClassState& queue = ports_.of_class(port, queued);
        telemetry_.is_on() && queue.first_frame != no_slot &&
        !queues_.front(queue).packet.has(Packet::is_ack))
      telemetry_.prefetch(queues_.front(queue).packet);
    depart(port, queued, frame, config_.switches.marks_at_last_bit ? config_.wire_bytes(frame.packet) : 0);
  } else if (may_pull_data(port)) {
    schedule_wake(port);
    if (port.wake_at == now && transport_->next_data_time(ports_.nic_port(port)) <= now) count_empty_pull();
    return;
  }
  schedule_wake(port);
}

// A transport that says it has data now, and then gives none, would keep the run at this instant for ever.
[[gnu::noinline]] void Fabric::count_empty_pull() {
  constexpr std::uint64_t most_at_one_instant = 1'000'000;
  const Instant now = engine_.now();
  empty_pulls_ = std::exchange(latest_empty_pull_, now) == now ? empty_pulls_ + 1 : 0;
  if (empty_pulls_ < most_at_one_instant) return;
  throw Error(ExitCode::failure, "the transport " + config_.transport +
                                     " says that it has data but gives none; mend its `next_data_time`");
}

void Fabric::schedule_wake(PortState& port) {
  const Instant now = engine_.now();
  const bool has_frames = has_pfc_frames(port) || next_class(port) != no_class;
  if (!has_frames && !may_pull_data(port)) return;
  const Instant due =
      std::max({now, port.free_at, has_frames ? now : transport_->next_data_time(ports_.nic_port(port))});
  if (due >= port.wake_at) return;
  port.wake_at = due;
  // A port also serves background flows (mice), so its wake-ups are background events and cannot
  // keep a stalled run alive.
  engine_.post(port.node, due - now, {handler_, port_wakes}, background_bit, PfcFrame{port.number});
}

}  // namespace orrery
