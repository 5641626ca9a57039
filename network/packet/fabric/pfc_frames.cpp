// The pauses and resumes that a port sends to its peer.

#include "network/packet/fabric/fabric.h"

namespace orrery {

[[gnu::noinline]] void Fabric::send_pfc_frame(PortState& port) {
  constexpr std::uint32_t pfc_frame_bytes = 31;
  auto of_class = static_cast<TrafficClass>(classes_.data_classes() - 1);
  while (ports_.of_class(port, of_class).pfc_frames_due == 0) --of_class;
  ClassState& state = ports_.of_class(port, of_class);
  const bool pauses = state.pauses_peer == (--state.pfc_frames_due % 2 == 0);
  note_pfc_frames(port);
  port.leaving_bytes = 0;
  engine_.post(port.peer, occupy(port, pfc_frame_bytes, 1) + port.link->latency, {handler_, pfc_arrives},
               background_bit, PfcFrame{port.peer_port, pauses, of_class});
}

void Fabric::note_pfc_frames(PortState& port) {
  port.higher_classes_due &= ~PortState::pfc_is_due;
  for (TrafficClass of_class = 1; of_class < classes_.data_classes(); ++of_class) {
    if (ports_.of_class(port, of_class).pfc_frames_due > 0) port.higher_classes_due |= PortState::pfc_is_due;
  }
}

[[gnu::noinline]] void Fabric::set_pause(PortState& port, TrafficClass of_class, bool pauses) {
  ClassState& state = ports_.of_class(port, of_class);
  if (state.pauses_peer == pauses) return;
  state.pauses_peer = pauses;
  constexpr std::uint16_t most_due = 64;
  // At the limit, a new PFC frame cancels the last one queued, which is its opposite.
  state.pfc_frames_due += state.pfc_frames_due < most_due ? 1 : -1;
  note_pfc_frames(port);
  serve(port);
}

void Fabric::pause_peer_for(PortState& port, Duration time) {
  set_pause(port, 0, true);
  engine_.post(port.node, time, {handler_, pause_ends}, 0, PfcFrame{port.number});
}

}  // namespace orrery
