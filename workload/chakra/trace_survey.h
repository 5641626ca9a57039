#pragma once

#include <span>

#include "system/survey/work_survey.h"
#include "workload/chakra/trace_runner.h"

namespace orrery {

/// Collective. Surveys a job of traces, of which this rank has `runners`, for the NPUs `own_npus` of the job.
/// If `is_shared`, all run one trace.
void survey_traces(std::span<const TraceRunner> runners, std::span<const std::uint32_t> own_npus,
                   const TraceSetting& setting, bool is_shared, WorkSurvey& survey);

}  // namespace orrery
