#pragma once

#include "calibration/measurements.h"
#include "support/warnings.h"

namespace orrery {

/// Reads the output of any number of runs of nccl-tests or rccl-tests. Nothing if `text` is no such
/// output. Throws InputError if no run can be fitted, or if one can be read in two ways.
std::optional<FileReading> read_nccl_log(const std::string& path, std::string_view text,
                                         const RunHints& hints, Warnings& warnings);

}  // namespace orrery
