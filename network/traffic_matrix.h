#pragma once

#include <cstdint>
#include <vector>

#include "engine/state_archive.h"
#include "network/network_api.h"
#include "support/table_sink.h"

namespace orrery {

/// The bytes that this rank's NPUs have sent, by blocks of consecutive NPUs. Its size does not grow with the
/// machine.
class TrafficMatrix {
 public:
  explicit TrafficMatrix(NpuId npus);

  void add(const Message& message) {
    bytes_[(message.source >> shift_) * most_blocks + (message.destination >> shift_)] += message.bytes;
  }

  /// Collective. Writes the table `traffic`.
  void report(TableSink& results) const;
  /// Restoring adds to the present bytes.
  void transfer_sums(StateArchive& archive);

 private:
  static constexpr std::size_t most_blocks = 64;

  int shift_ = 0;
  std::vector<Bytes> bytes_;
};

}  // namespace orrery
