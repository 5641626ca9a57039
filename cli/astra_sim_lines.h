#pragma once

// The lines of ASTRA-sim's log, which people's scripts read.

#include <string>
#include <vector>

#include "cli/log.h"
#include "simulation/run_summary.h"

namespace orrery {

LogEntry ring_line(const LogicalRing& ring);
LogEntry finish_line(NpuId npu, std::int64_t finish_ns, std::int64_t exposed_ns);
/// The two lines, without figures, that come before an NPU's statistics.
std::vector<LogEntry> post_processing_lines(NpuId npu);
std::vector<LogEntry> statistics_lines(const NpuStatistics& statistics);
/// ASTRA-sim's units are powers of 1024, which it calls KB, MB and so on.
LogEntry peak_memory_line(NpuId npu, Bytes peak, LogFormat format);
/// Its start and its end, as Chakra's timeline visualiser reads them.
std::vector<LogEntry> operation_lines(const TracedOperation& operation);
LogEntry exit_line();

}  // namespace orrery
