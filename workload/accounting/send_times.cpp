#include "workload/accounting/send_times.h"

namespace orrery {

SendTimes::Notices& SendTimes::notices_of(NpuId npu) {
  const std::uint32_t slot = engine_.ownership().slot_of(npu);
  if (slot >= notices_.size()) notices_.resize(slot + 1);
  return notices_[slot];
}

// The event's tag is 0, so that it is handled first if it arrives at the same time as the message.
void SendTimes::note(const Message& message) {
  if (message.source == message.destination) return;
  engine_.post(message.destination,
               std::max(engine_.least_delay_to(message.destination), network_.least_time(message)),
               {handler_, 0}, 0, Notice{engine_.now(), static_cast<std::uint32_t>(message.tag)});
}

void SendTimes::handle(const Event& event) {
  const auto notice = event.payload<Notice>();
  notices_of(event.target).emplace(Key(event.source, notice.tag), notice.sent);
}

Instant SendTimes::take(NpuId source, NpuId destination, std::uint32_t tag) {
  Notices& notices = notices_of(destination);
  const auto oldest = notices.lower_bound({source, tag});
  if (oldest == notices.end() || oldest->first != Key(source, tag)) return {};
  const Instant sent = oldest->second;
  notices.erase(oldest);
  return sent;
}

void SendTimes::transfer(StateArchive& archive, NpuId npu) {
  const std::uint32_t slot = engine_.ownership().slot_of(npu);
  archive.group_if(slot < notices_.size() && !notices_[slot].empty(), "send_times",
                   [&] { archive.map("notices", notices_of(npu)); });
}

}  // namespace orrery
