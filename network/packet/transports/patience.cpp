#include "network/packet/transports/patience.h"

#include <fmt/core.h>

#include <algorithm>

#include "network/packet/packet_parts.h"
#include "support/error.h"

namespace orrery {

// Timeouts while routes converge are no sign that a flow is hopeless, so it may sit out several such times.
Patience::Patience(const TransportSite& site)
    : has_recurring_faults_(site.router.has_recurring_faults()),
      has_job_classes_(!site.nics.parts().config.class_of_npu.empty()) {
  constexpr std::int64_t usual = 1000;
  constexpr std::int64_t convergences = 20;
  const std::int64_t in_one = std::min<std::int64_t>(
      site.router.links().convergence().ps() / site.nics.timeout().ps(), INT32_MAX / convergences);
  most_timeouts_ = static_cast<std::uint32_t>(usual + convergences * in_one);
}

bool Patience::gives_up(const Message& message, std::uint32_t timeouts) const {
  if (timeouts != most_timeouts_) return false;
  if ((message.tag & background_bit) != 0) return true;
  throw Error(
      ExitCode::stalled,
      fmt::format(
          "the workload cannot finish: the flow of {} bytes from NPU {} to NPU {} made no progress in {} "
          "timeouts; {}{}lower the error rate, or raise the hop limit or the buffers",
          message.bytes, message.source, message.destination, most_timeouts_,
          has_job_classes_ ? "raise 'timeout' if a higher 'traffic-class' starves it, or else " : "",
          has_recurring_faults_ ? "make recurring faults rarer or out of step with 'timeout', " : ""));
}

}  // namespace orrery
