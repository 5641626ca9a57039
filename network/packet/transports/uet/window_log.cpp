#include "network/packet/transports/uet/window_log.h"

#include <bit>

#include "support/random.h"

namespace orrery::uet {

void WindowLog::Sample::transfer(StateArchive& archive) {
  archive.field("time", time)
      .field("destination", destination)
      .field("message", message)
      .field("window", window)
      .field("in_flight", in_flight)
      .field("credit", credit);
}

[[gnu::noinline]] void WindowLog::add(NpuId npu, const Sample& sample) {
  Log& log = logs_[ownership_.slot_of(npu)];
  const auto is_left_out = [&](const Sample& one) {
    const std::uint64_t bits = random_bits(one.time.ps(), npu, one.destination, one.message);
    return static_cast<std::uint32_t>(std::countr_zero(bits)) < log.halvings;
  };
  while (log.samples.size() == most_per_npu_ && !is_left_out(sample)) {
    ++log.halvings;
    std::erase_if(log.samples, is_left_out);
  }
  if (!is_left_out(sample)) log.samples.push_back(sample);
}

void WindowLog::report(TableSink& results, const PacketConfig& packets) const {
  const auto bytes_if = [](bool exists, const char* name) {
    return exists ? Column{name, "B"} : Column::scratch(Merge::sum);
  };
  results.begin({"windows",
                 {{"source", "NPU"},
                  {"destination", "NPU"},
                  {"message", "messages"},
                  {"time_ns", "ns"},
                  {"in_flight_bytes", "B"},
                  bytes_if(runs_nscc(packets), "window_bytes"),
                  bytes_if(runs_rccc(packets), "credit_bytes")}});
  for (std::size_t slot = 0; slot < logs_.size(); ++slot) {
    const NpuId npu = ownership_.locals()[slot];
    std::int64_t key = std::int64_t{npu} << 32;
    for (const Sample& one : logs_[slot].samples)
      results.add(key++, {npu, one.destination, one.message, one.time.whole_ns(), one.in_flight, one.window,
                          one.credit});
  }
  results.end();
}

void WindowLog::transfer(StateArchive& archive, NpuId npu) {
  Log& log = logs_[ownership_.slot_of(npu)];
  archive.field("window_samples", log.samples).field("window_halvings", log.halvings);
}

}  // namespace orrery::uet
