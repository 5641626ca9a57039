#pragma once

#include <cstdint>
#include <string>

#include "tests/helpers/study.h"

namespace orrery::test {

/// Writes a scenario of one or two jobs that compute, and talk within and between servers, as scripts or as
/// traces. It names no backend. Returns its text.
std::string draw_training(std::uint64_t seed, Study& study);

}  // namespace orrery::test
