#pragma once

#include "workload/job_description.h"
#include "workload/script/script.h"

namespace orrery {

struct ConnectionMatrix;
struct TraceSet;

JobKind phases_kind();
JobKind data_parallel_kind();
JobKind transformer_kind();
JobKind training_kind();
JobKind serving_kind();
JobKind traces_kind();
JobKind shared_trace_kind();
JobKind text_workload_kind();
JobKind connections_kind();

/// Null for a job of any other kind.
const ConnectionMatrix* connection_matrix_of(const JobDescription& job);

/// For the readers of other simulators' files: these make `job` run the given script or traces.
void give_script(JobDescription& job, Script script);

void give_traces(JobDescription& job, TraceSet traces);

}  // namespace orrery
