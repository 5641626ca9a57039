#pragma once

#include <string>

#include "partitions/model.h"

namespace orrery {

/// Collective. Explains a run that came to rest with NPUs unfinished: it follows who waits for whom from the
/// lowest of them to the cause, and tells that first. Its length does not grow with the NPU count.
std::string report_stall(const Model& model);

}  // namespace orrery
