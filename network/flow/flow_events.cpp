#include "network/flow/flow_events.h"

namespace orrery {

void transfer_flow_payload(StateArchive& archive, Event& event) {
  switch (static_cast<FlowEvent>(event.code())) {
    case FlowEvent::head_arrives:
      return transfer_payload_as<FlowHead>(archive, event);
    case FlowEvent::tail_arrives:
    case FlowEvent::lane_delivers:
      return transfer_payload_as<FlowTail>(archive, event);
    case FlowEvent::link_wakes:
    case FlowEvent::lane_wakes:
      return transfer_payload_as<LinkSide>(archive, event);
    case FlowEvent::lane_opens:
    case FlowEvent::lane_closes:
      return transfer_payload_as<LaneNotice>(archive, event);
    case FlowEvent::head_start:
      return transfer_payload_as<HeadStart>(archive, event);
    default:
      return transfer_payload_as<RateNotice>(archive, event);
  }
}

}  // namespace orrery
