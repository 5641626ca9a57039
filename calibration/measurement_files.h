#pragma once

#include <span>

#include "calibration/measurements.h"
#include "support/warnings.h"

namespace orrery {

/// Reads tables and the output of nccl-tests. Throws InputError if a file has nothing to fit, or if
/// a hint holds for no run.
FileReading read_measurements(std::span<const std::string> paths, const RunHints& hints, Warnings& warnings);

}  // namespace orrery
