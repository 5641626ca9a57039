#pragma once

#include <cstdint>
#include <string>

#include "calibration/tables/run_table.h"
#include "partitions/configuration.h"
#include "workload/gpus/gpu.h"

namespace orrery {

const Gpu& gpu_of_row(const RunCells& row);
/// The GPUs that scale-up links join in the row's machine.
std::uint32_t domain_of_row(const RunCells& row, const Gpu& gpu);
/// A scenario's `network`. A table has no topology, so its domains are joined by one non-blocking switch.
std::string network_of_domains(const RunCells& row, const Gpu& gpu, std::uint32_t size,
                               std::uint32_t domains);
/// `lines`, each of which ends in a line break, with `indent` before each.
std::string indented(const std::string& lines, const std::string& indent);
/// A scenario's `jobs`, with one job of that kind. More of its `keys` may follow, after `row_job_indent`.
std::string jobs_of_row(const std::string& kind, const std::string& keys);
inline const std::string row_job_indent(6, ' ');

/// Reads the scenario that was made from the row at `place`; see `read_for_row`.
Configuration scenario_of_row(const Place& place, const std::string& yaml, const std::string& backend);

}  // namespace orrery
