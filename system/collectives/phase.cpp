#include "system/sys.h"

namespace orrery {

void Phase::send(std::uint32_t member, Bytes bytes) const {
  sys_.post_send({sys_.id(), stream_.peers[member], stream_.tag, bytes}, Callback());
}

void Phase::receive(std::uint32_t member, bool is_last) const {
  sys_.post_receive({stream_.peers[member], sys_.id(), stream_.tag, 0},
                    resume(is_last ? Resume::stream_received_last : Resume::stream_received, slot_));
}

void Phase::prepare(const Token& token) const {
  // ASTRA-sim ignores the configured delay, and the bus, in a group smaller than the machine.
  constexpr Duration subgroup_endpoint_delay = Duration::from_ns(10);
  const SystemContext& context = *sys_.context_;
  if (context.config.bus.is_modelled && !plan().in_subgroup) {
    return sys_.extras().bus.carry({context, sys_.id()}, token, resume(Resume::stream_ready, slot_));
  }
  Duration delay = plan().in_subgroup ? subgroup_endpoint_delay : context.endpoint_delay;
  if (token.reduces) delay += context.reduction_time(token.bytes);
  context.network.sim_schedule(sys_.id(), delay, resume(Resume::stream_ready, slot_));
}

void Phase::finish() const { sys_.end_phase(slot_); }

}  // namespace orrery
