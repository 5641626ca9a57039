#include "cli/astra_sim_lines.h"

#include <fmt/core.h>

#include <array>

#include "support/text/text.h"

namespace orrery {

LogEntry ring_line(const LogicalRing& ring) {
  return {fmt::format(
              "ring of node 0, id: 0 dimension: local total nodes in ring: {0} index in ring: 0 offset: {1} "
              "total nodes in ring: {0}",
              ring.size, ring.stride),
          Severity::info, "system::topology::RingTopology"};
}

LogEntry finish_line(NpuId npu, std::int64_t finish_ns, std::int64_t exposed_ns) {
  return {fmt::format("sys[{}] finished, {} cycles, exposed communication {} cycles.", npu, finish_ns,
                      exposed_ns),
          Severity::info, "workload"};
}

std::vector<LogEntry> post_processing_lines(NpuId npu) {
  const auto line = [&](const char* when) -> LogEntry {
    return {fmt::format("sys[{}]. Post statistics processing {}.", npu, when), Severity::info, "statistics"};
  };
  return {line("start"), line("end")};
}

std::vector<LogEntry> statistics_lines(const NpuStatistics& statistics) {
  std::vector<LogEntry> lines;
  const auto add = [&](const char* name, const auto& value) {
    lines.push_back(
        {fmt::format("sys[{}], {}: {}", statistics.npu, name, value), Severity::info, "statistics"});
  };
  add("Wall time", statistics.finish_ns);
  for (const auto& [name, ns] : {std::pair{"CPU time", statistics.cpu_ns},
                                 {"GPU time", statistics.compute_ns},
                                 {"Comm time", statistics.communication_ns},
                                 {"Total compute-communication overlap", statistics.overlap_ns}}) {
    if (ns > 0) add(name, ns);
  }
  if (const std::optional<RooflineUse>& use = statistics.roofline) {
    const auto percent = [](double share) { return fmt::format("{:.3f}%", share * 100); };
    add("Compute bound percentage", percent(use->compute_bound));
    add("Average compute utilization", percent(use->of_peak));
    add("Average memory utilization", percent(use->of_memory_bandwidth));
    add("Average operation intensity", fmt::format("{:.3f}", use->intensity));
  }
  return lines;
}

LogEntry peak_memory_line(NpuId npu, Bytes peak, LogFormat format) {
  constexpr std::array units = {"B", "KB", "MB", "GB", "TB"};
  std::size_t unit = 0;
  auto amount = static_cast<float>(peak);
  for (; amount >= 1024 && unit + 1 < units.size(); ++unit) amount /= 1024;
  const std::string size =
      format == LogFormat::astra_sim ? fmt::format("{:.2f} {}", amount, units.at(unit)) : format_bytes(peak);
  return {fmt::format("sys[{}] peak memory usage: {}", npu, size), Severity::info, "workload"};
}

std::vector<LogEntry> operation_lines(const TracedOperation& operation) {
  const auto line = [&](const char* event, std::int64_t ns) -> LogEntry {
    return {fmt::format("{},sys->id={}, tick={}, node->id={}, node->name={}, node->type={}", event,
                        operation.npu, ns, operation.id, printable(operation.name), operation.chakra_type),
            Severity::debug, "workload"};
  };
  return {line("issue", operation.start_ns), line("callback", operation.end_ns)};
}

LogEntry exit_line() { return {"Exiting", Severity::warning, "system"}; }

}  // namespace orrery
