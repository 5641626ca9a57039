#pragma once

#include "workload/models/architecture.h"

namespace orrery {

/// The value of a job's `model`: a preset's name, the path of a Hugging Face `config.json`, or a map of
/// Architecture's keys, which may start from either of those by `like`.
Format<Architecture> model_format();

}  // namespace orrery
