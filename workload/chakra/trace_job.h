#pragma once

#include <memory>
#include <string>
#include <vector>

#include "workload/chakra/groups.h"
#include "workload/job.h"

namespace orrery {

/// A job given as Chakra traces.
struct TraceSet {
  /// NPU n of the job runs `<prefix>.<n>.et`.
  std::string prefix;
  std::vector<GroupDefinition> groups;

  void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, prefix, groups); }
};

/// Collective. Each rank reads the traces of its own NPUs.
std::unique_ptr<Job> make_trace_job(const TraceSet& traces, const JobSite& site, Instant start);

}  // namespace orrery
