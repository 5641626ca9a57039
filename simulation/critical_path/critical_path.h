#pragma once

#include <map>
#include <vector>

#include "simulation/critical_path/stage_course.h"

namespace orrery {

using PathTimes = std::map<PathCause, Duration>;

/// Walks back from the end of the last stage to `start`. Wherever a stage was waiting, the walk moves to the
/// stage that it waited for, so no waiting lies on the path. The *bubble* is then the work of passes that the
/// path holds beyond that of the busiest stage: the filling and draining of the pipeline.
PathTimes critical_path_through(const std::vector<StageCourse>& courses, Instant start);

}  // namespace orrery
