#pragma once

#include "system/survey/work_survey.h"
#include "workload/mice/mice.h"

namespace orrery {

/// Adds the mice of a machine of `npus` as one more job, given when the others end.
void survey_mice(const MiceDescription& mice, NpuId npus, double jobs_end_ns, WorkSurvey& survey);

}  // namespace orrery
