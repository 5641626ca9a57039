#include "network/flow/flow_prefetcher.h"

#include <optional>

namespace orrery {

void FlowPrefetcher::prefetch(std::span<const Event* const> events, int stage) const {
  for (const Event* event : events) {
    if (event->handler() != handler_) continue;
    const auto kind = static_cast<FlowEvent>(event->code());
    if (kind == FlowEvent::head_arrives) {
      links_.prefetch({event->target, static_cast<LinkSide>(event->payload<FlowHead>().side)}, std::nullopt,
                      event->time, stage);
    } else if (kind == FlowEvent::tail_arrives) {
      const auto tail = event->payload<FlowTail>();
      links_.prefetch({event->target, static_cast<LinkSide>(tail.side)}, std::uint64_t{tail.id}, event->time,
                      stage);
      if (!topology_.is_switch(event->target))
        listener_.expect({FlowHead::source_of(tail.id, event->tag), event->target, event->tag, tail}, stage);
    } else if (kind == FlowEvent::lane_delivers) {
      listener_.expect({event->source, event->target, event->tag, event->payload<FlowTail>()}, stage);
    } else if (kind == FlowEvent::lane_wakes) {
      lanes_.prefetch(event->target, stage);
    } else if (kind == FlowEvent::link_wakes) {
      links_.prefetch({event->target, event->payload<LinkSide>()}, std::nullopt, event->time, stage);
    } else if (kind == FlowEvent::notice_from_before || kind == FlowEvent::notice_from_after) {
      const auto notice = event->payload<RateNotice>();
      links_.prefetch({event->target, notice.side}, notice.id, event->time, stage);
    }
  }
}

}  // namespace orrery
