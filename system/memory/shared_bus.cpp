#include "system/memory/shared_bus.h"

#include <algorithm>
#include <utility>

#include "system/system_context.h"

namespace orrery {
namespace {

// ASTRA-sim's constants.
constexpr double memory_bus_ns_per_byte = 0.0038;
constexpr double reduction_start_ns = 50;
constexpr Bytes bytes_per_reduction_delay = 100;
constexpr std::uint32_t sends_before_yielding = 8;

// The index of a `Resume::bus` callback: `send_over` or `receive_over` plus the number of the bus
// end, or `reduction_over`.
constexpr std::uint32_t send_over = 0;
constexpr std::uint32_t receive_over = 4;
constexpr std::uint32_t reduction_over = 8;

void wake_after(NpuSite site, double nanoseconds, std::uint32_t index) {
  site.context.network.sim_schedule(site.npu, Duration::floor_ns(nanoseconds), resume(Resume::bus, index));
}

}  // namespace

[[gnu::noinline]] void SharedBus::carry(NpuSite site, const Token& token, Callback on_ready) {
  Transfer transfer{token.bytes, on_ready, 0, token.reduces};
  unsigned shift = 0;
  const auto pass = [&](std::initializer_list<Station> stations) {
    for (const Station station : stations)
      transfer.itinerary |= std::uint32_t{station} << std::exchange(shift, shift + 4);
  };
  if (!token.is_own) pass({adapter_to_npu, npu_to_memory});
  if (token.reduces) pass({memory_to_npu, reducer, npu_to_memory});
  if (token.is_own || token.is_forwarded) pass({memory_to_npu, npu_to_adapter});
  pass({arrived});
  move_on(site, transfers_.add(transfer));
}

void SharedBus::move_on(NpuSite site, std::uint32_t slot) {
  Transfer& transfer = transfers_[slot];
  const std::uint32_t station = transfer.itinerary & 15;
  transfer.itinerary >>= 4;
  if (station == arrived) {
    const Duration delay = transfer.reduces ? site.context.reduction_time(transfer.bytes) : Duration();
    site.context.network.sim_schedule(site.npu, delay, transfer.on_ready);
    transfers_.release(slot);
  } else if (station == reducer) {
    const bool was_idle = reductions_.empty();
    push(reductions_, slot);
    if (was_idle) reduce_next(site);
  } else {
    push(ends_[station].outgoing, slot);
    send_next(site, station);
  }
}

void SharedBus::reduce_next(NpuSite site) {
  const Bytes units = transfers_[reductions_.first].bytes / bytes_per_reduction_delay;
  wake_after(site,
             static_cast<double>(units) * site.context.config.bus.reduction_delay_ns + reduction_start_ns,
             reduction_over);
}

void SharedBus::send_next(NpuSite site, std::uint32_t end) {
  End& own = ends_[end];
  End& other = ends_[end ^ 1];
  if (own.mode != Mode::free || own.outgoing.empty()) return;
  if (own.sends_in_a_row > sends_before_yielding && !other.outgoing.empty() &&
      other.sends_in_a_row <= sends_before_yielding) {
    return send_next(site, end ^ 1);
  }

  const BusConfig& bus = site.context.config.bus;
  const double rested_ns = (site.context.network.sim_get_time() - own.last_active).ns();
  const double lead_ns = own.previous_mode == Mode::sending
                             ? std::max(bus.overhead_ns, bus.gap_ns - rested_ns)
                             : bus.overhead_ns;
  const std::uint32_t slot = pop(own.outgoing);
  const double sending_ns = lead_ns + static_cast<double>(std::max<Bytes>(transfers_[slot].bytes, 1) - 1) *
                                          (end < npu_to_memory ? bus.ns_per_byte : memory_bus_ns_per_byte);
  push(other.incoming, slot);
  other.previous_mode = std::exchange(other.mode, Mode::receiving);
  other.sends_in_a_row = 0;
  own.mode = Mode::sending;
  wake_after(site, sending_ns + bus.latency_ns + bus.overhead_ns, receive_over + (end ^ 1));
  wake_after(site, sending_ns, send_over + end);
}

void SharedBus::resume_at(NpuSite site, std::uint32_t index) {
  if (index == reduction_over) {
    move_on(site, pop(reductions_));
    if (!reductions_.empty()) reduce_next(site);
    return;
  }
  const std::uint32_t end = index % ends_.size();
  End& own = ends_[end];
  own.last_active = site.context.network.sim_get_time();
  own.previous_mode = own.mode;
  if (index < receive_over) {
    own.mode = Mode::free;
    ++own.sends_in_a_row;
  } else {
    const std::uint32_t slot = pop(own.incoming);
    if (own.incoming.empty()) own.mode = Mode::free;
    move_on(site, slot);
  }
  send_next(site, end);
}

void SharedBus::push(Line& line, std::uint32_t slot) {
  transfers_[slot].next = no_slot;
  (line.empty() ? line.first : transfers_[line.last].next) = slot;
  line.last = slot;
}

std::uint32_t SharedBus::pop(Line& line) { return std::exchange(line.first, transfers_[line.first].next); }

}  // namespace orrery
