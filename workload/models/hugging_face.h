#pragma once

#include <string>

#include "workload/models/architecture.h"

namespace orrery {

/// Reads a Hugging Face `config.json`. Members that the file leaves to their defaults are 0. Throws
/// InputError for an architecture that is not modelled.
Architecture read_hugging_face(const std::string& path);

}  // namespace orrery
