#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "engine/time.h"

namespace orrery {

/// The kind of parallelism that communication is for.
enum class ParallelKind : std::uint8_t { tensor, context, expert, pipeline, data, none };

inline constexpr std::array<std::string_view, 5> parallel_kind_names = {"tensor", "context", "expert",
                                                                        "pipeline", "data"};

/// An NPU's exposed communication, by ParallelKind.
using ExposedTimes = std::array<Duration, parallel_kind_names.size()>;

}  // namespace orrery
