#include "network/traffic_matrix.h"

#include <utility>

namespace orrery {

TrafficMatrix::TrafficMatrix(NpuId npus) : bytes_(most_blocks * most_blocks) {
  while ((most_blocks << shift_) < npus) ++shift_;
}

void TrafficMatrix::report(TableSink& results) const {
  results.begin(
      {"traffic", {{"source", "NPU"}, {"destination", "NPU"}, {"npus", "NPUs"}, {"bytes", "B", Merge::sum}}});
  const auto first_npu = [this](std::size_t block) { return static_cast<std::int64_t>(block << shift_); };
  for (std::size_t cell = 0; cell < bytes_.size(); ++cell) {
    if (bytes_[cell] == 0) continue;
    results.add(static_cast<std::int64_t>(cell),
                {first_npu(cell / most_blocks), first_npu(cell % most_blocks), first_npu(1),
                 static_cast<std::int64_t>(bytes_[cell])});
  }
  results.end();
}

void TrafficMatrix::transfer_sums(StateArchive& archive) {
  std::vector<std::pair<std::uint32_t, Bytes>> cells;
  for (std::uint32_t cell = 0; cell < bytes_.size() && !archive.is_restoring(); ++cell) {
    if (bytes_[cell] > 0) cells.emplace_back(cell, bytes_[cell]);
  }
  archive.field("traffic", cells);
  if (!archive.is_restoring()) return;
  for (const auto& [cell, bytes] : cells) bytes_.at(cell) += bytes;
}

}  // namespace orrery
