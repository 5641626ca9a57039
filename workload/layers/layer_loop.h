#pragma once

#include "workload/job_registry.h"
#include "workload/layers/layer_file.h"
#include "workload/script/script_writer.h"

namespace orrery {

/// Writes one pass over the file's layers, in the order of ASTRA-sim 1.0's training loops or of SimAI's
/// packet mode.
void write_layer_loop(const LayerFile& file, const JobOutline& job, ScriptWriter& writer);

}  // namespace orrery
