#include "workload/jobs/job_kinds.h"
#include "workload/serving/serving_job.h"
#include "workload/serving/serving_work.h"

namespace orrery {

KeyTable serving::ServingWork::keys(const JobOutline& job) {
  return {Key("serving", setup.keys(job), Default::required(),
              "A model, its replicas, and the requests that they get")};
}

std::unique_ptr<Job> serving::ServingWork::make_job(const JobDescription& description,
                                                    const JobSite& site) const {
  return std::make_unique<ServingJob>(description, setup, shortcut ? &*shortcut : nullptr, site);
}

JobKind serving_kind() { return {"serving", std::make_unique<serving::ServingWork>}; }

}  // namespace orrery
