#include "workload/mice/mice_survey.h"

#include <algorithm>

#include "support/random.h"

namespace orrery {

void survey_mice(const MiceDescription& mice, NpuId npus, double jobs_end_ns, WorkSurvey& survey) {
  constexpr std::uint32_t sample_size = 32;
  const double end_ns = std::min(mice.until.since_start().ns(), jobs_end_ns + Mice::stop_delay.ns());
  const double per_npu = std::max(end_ns - mice.start.since_start().ns(), 0.0) / mice.interval.ns() / npus;
  survey.begin_job(Instant());
  survey.add_npu(0, npus, [&](NpuSurvey& one) {
    // Each mouse falls due in an event. An NPU also reports its end, is told to stop, and has a last mouse
    // due.
    one.wait(per_npu + 3);
    one.keep_records(per_npu, sizeof(FlowRecord));
    for (std::uint32_t i = 0; i < sample_size; ++i) {
      const auto source = static_cast<NpuId>(evenly_spread(i) * npus);
      const double bytes = static_cast<double>(mice.least_bytes) +
                           static_cast<double>(mice.most_bytes - mice.least_bytes) * (i + 0.5) / sample_size;
      one.send(source, mice.destination(source, npus, random_bits(mice.salt, i)),
               {.count = per_npu / sample_size, .bytes = bytes, .is_awaited = true});
    }
    return 0.0;
  });
}

}  // namespace orrery
