#pragma once

#include <memory>
#include <string>
#include <vector>

#include "engine/time.h"
#include "support/registry.h"
#include "system/collective.h"
#include "workload/compute_noise.h"
#include "workload/job_registry.h"

namespace orrery {

const Registry<JobKind>& job_kinds();

/// A job as read from the input and placed on NPUs. It is the same on every rank.
struct JobDescription {
  std::string name;
  std::uint32_t npus = 0;
  Instant start;
  /// The job's NPUs in its own order; empty if they are consecutive from `first_npu`.
  std::vector<NpuId> placement;
  NpuId first_npu = 0;
  ComputeNoise noise;
  /// The name of its JobKind.
  std::string kind;
  std::shared_ptr<JobWork> work;
  std::uint8_t traffic_class = 0;

  [[nodiscard]] Members members() const {
    return {npus, first_npu, 1, placement.empty() ? nullptr : placement.data()};
  }

  /// The keys common to all jobs, then those of this job's kind. `work` must be set.
  KeyTable keys();

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, kind);
    if (!work) work = job_kinds().at(kind).make();
    keys().carry(archive);
  }
};

}  // namespace orrery
