#pragma once

#include <cstdint>
#include <vector>

#include "engine/ownership.h"
#include "engine/state_archive.h"
#include "network/packet/transports/uet/uet_config.h"
#include "support/table_sink.h"

namespace orrery::uet {

/// The windows of this rank's senders over time. Each NPU has room for a fixed number of samples. When that
/// is full, it keeps a random half of them, and from then on takes only half as many. So memory does not grow
/// with the run, and every part of it is covered alike.
class WindowLog {
 public:
  struct Sample {
    Instant time;
    NpuId destination = 0;
    /// The number of the message among those to that destination.
    std::uint32_t message = 0;
    std::int64_t window = 0;
    std::int64_t in_flight = 0;
    std::int64_t credit = 0;

    void transfer(StateArchive& archive);
  };

  WindowLog(const Config& config, const Ownership& ownership, std::size_t npus)
      : most_per_npu_(config.samples_per_npu), ownership_(ownership), logs_(npus) {}

  void add(NpuId npu, const Sample& sample);
  /// Collective: adds the table `windows`, with the columns that the controller has.
  void report(TableSink& results, const PacketConfig& packets) const;
  void transfer(StateArchive& archive, NpuId npu);

 private:
  struct Log {
    std::vector<Sample> samples;
    std::uint32_t halvings = 0;
  };

  std::uint32_t most_per_npu_;
  const Ownership& ownership_;
  std::vector<Log> logs_;
};

}  // namespace orrery::uet
