#include "workload/job_registry.h"

#include "workload/job_description.h"
#include "workload/jobs/job_kinds.h"
#include "workload/jobs_reader.h"

namespace orrery {
namespace {

Registry<JobKind>& mutable_job_kinds() {
  static Registry<JobKind> kinds("job kind",
                                 {
                                     phases_kind(),
                                     data_parallel_kind(),
                                     transformer_kind(),
                                     training_kind(),
                                     serving_kind(),
                                     traces_kind(),
                                     shared_trace_kind(),
                                     text_workload_kind(),
                                     connections_kind(),
                                 },
                                 {"training", "connections", "serving"});
  return kinds;
}

}  // namespace

const Registry<JobKind>& job_kinds() { return mutable_job_kinds(); }

void register_job_kind(JobKind kind) {
  if (!kind.make) throw std::invalid_argument(in_quotes(kind.name) + " needs a function that makes it");
  mutable_job_kinds().make_way_for(kind.name);
  std::vector<std::string> reserved;
  for (const KeyHelp& key : job_help()) reserved.push_back(key.name);
  for (const JobKind& other : job_kinds().all())
    std::ranges::copy(other.make()->keys({}).names(), std::back_inserter(reserved));
  mutable_job_kinds().add(std::move(kind), reserved);
}

}  // namespace orrery
