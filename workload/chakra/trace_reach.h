#pragma once

#include <span>

#include "system/survey/reach_survey.h"
#include "workload/chakra/trace_runner.h"

namespace orrery {

/// Job::survey_reach for the runners of one job of traces.
Reach survey_trace_reach(std::span<TraceRunner> runners, const TraceSetting& setting,
                         const ReachSurvey& survey);

}  // namespace orrery
