#include "workload/placement.h"

#include <fmt/core.h>

#include <algorithm>
#include <iterator>
#include <utility>
#include <vector>

#include "support/shuffle.h"
#include "support/units.h"
#include "workload/npu_range.h"

namespace orrery {
namespace {

enum class Policy : std::uint8_t { packed, spread, random };

/// The aligned blocks of NPUs that are wholly free, numbered in order.
class FreeBlocks {
 public:
  FreeBlocks(const std::map<NpuId, NpuId>& free, std::uint32_t size) : size_(size) {
    for (const auto& [first, end] : free) {
      const std::uint32_t first_block = (first + size - 1) / size;
      if (first_block >= end / size) continue;
      firsts_.push_back(first_block * size);
      counts_before_.push_back(count() + end / size - first_block);
    }
  }

  [[nodiscard]] std::uint32_t size() const { return size_; }
  [[nodiscard]] std::uint32_t count() const { return counts_before_.back(); }

  /// The first NPU of a block, and the number of free blocks in a row from it on.
  [[nodiscard]] std::pair<NpuId, std::uint32_t> at(std::uint32_t number) const {
    const auto next = std::ranges::upper_bound(counts_before_, number);
    return {firsts_[next - counts_before_.begin() - 1] + (number - *std::prev(next)) * size_, *next - number};
  }

 private:
  std::uint32_t size_;
  /// For each row of free blocks, and after the last.
  std::vector<std::uint32_t> counts_before_ = {0};
  std::vector<NpuId> firsts_;
};

/// Adds the NPUs in [first, end) to the job. It lists its NPUs only once they are not consecutive.
void extend_job(NpuId first, NpuId end, JobDescription& job) {
  if (job.npus == 0) job.first_npu = first;
  if (job.placement.empty() && first != job.first_npu + job.npus) {
    for (std::uint32_t npu = 0; npu < job.npus; ++npu) job.placement.push_back(job.first_npu + npu);
    job.first_npu = 0;
  }
  for (NpuId npu = first; !job.placement.empty() && npu < end; ++npu) job.placement.push_back(npu);
  job.npus += end - first;
}

}  // namespace

void Placer::take(NpuId first, NpuId end) {
  const auto range = std::prev(free_.upper_bound(first));
  if (range->second > end) free_.emplace(end, range->second);
  range->second = first;
  if (range->first == first) free_.erase(range);
  free_npus_ -= end - first;
}

void Placer::place_listed(const Value& list, JobDescription& job) {
  const std::uint32_t wanted = std::exchange(job.npus, 0);
  for (const Value& item : list.items()) {
    const auto [first, last] = read_npu_range(item, npus_);
    const auto after = free_.upper_bound(first);
    const NpuId taken = after == free_.begin() ? first : std::max(first, std::prev(after)->second);
    if (taken <= last)
      item.fail(
          fmt::format("names NPU {}, which is taken already; an NPU runs one job, so name another", taken));
    take(first, last + 1);
    extend_job(first, last + 1, job);
  }
  if (job.npus == 0 || (wanted != 0 && wanted != job.npus))
    list.fail(
        fmt::format("lists {}; list as many as the job has, and at least one", counted(job.npus, "NPU")));
}

void Placer::place(const Value* policy, const Value& size, std::uint64_t salt, JobDescription& job) {
  const Policy how =
      policy == nullptr
          ? Policy::packed
          : policy->choice<Policy>(
                {{"packed", Policy::packed}, {"spread", Policy::spread}, {"random", Policy::random}});
  if (job.npus == 0 || job.npus > free_npus_) {
    size.fail(
        fmt::format("needs more NPUs than the {} of {} that other jobs leave free; make it smaller or the "
                    "topology larger",
                    free_npus_, npus_));
  }
  const auto suffice = [&](std::uint32_t block) {
    return block > 1 && job.npus % block == 0 && FreeBlocks(free_, block).count() >= job.npus / block;
  };
  const FreeBlocks free(free_, suffice(rack_size_) ? rack_size_ : suffice(server_size_) ? server_size_ : 1);
  const std::uint32_t wanted = std::exchange(job.npus, 0) / free.size();
  const Shuffle order(free.count(), salt);
  std::vector<std::pair<NpuId, NpuId>> chosen;
  for (std::uint32_t i = 0; i < wanted;) {
    const auto [first, in_a_row] =
        free.at(how == Policy::packed   ? i
                : how == Policy::spread ? static_cast<std::uint32_t>(std::uint64_t{i} * free.count() / wanted)
                                        : order.at(i));
    const std::uint32_t blocks = how == Policy::packed ? std::min(in_a_row, wanted - i) : 1;
    chosen.emplace_back(first, first + blocks * free.size());
    i += blocks;
  }
  for (const auto& [first, end] : chosen) extend_job(first, end, job);
  // In random order, nearly every step through the free ranges would miss the cache.
  std::ranges::sort(chosen);
  for (const auto& [first, end] : chosen) take(first, end);
}

}  // namespace orrery
