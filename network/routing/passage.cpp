#include "network/routing/passage.h"

namespace orrery {

Passage pass_through_changes(const Router& router, NodeId node, std::uint32_t port, Instant start,
                             Bytes bytes) {
  const double full_rate = router.topology().port(node, port).link->bytes_per_ns;
  auto left = static_cast<double>(bytes);
  for (Instant time = start;;) {
    const double rate = full_rate * router.share(node, port, time);
    if (rate == 0) return {time - start, static_cast<Bytes>(static_cast<double>(bytes) - left), false};
    const Instant change = router.next_change(node, port, time);
    const double room = (change - time).ns() * rate;
    if (change == Instant::never() || left <= room)
      return {time - start + Duration::nearest_ps(left / rate), bytes};
    left -= room;
    time = change;
  }
}

}  // namespace orrery
