#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "system/survey/reach_survey.h"
#include "workload/job.h"
#include "workload/job_description.h"

namespace orrery {

/// The Reach of all that this rank's NPUs do, unless a job cannot tell. The programs can then make promises.
std::optional<Reach> reach_of(std::span<const std::unique_ptr<Job>> jobs, const ReachSurvey& survey);

/// Whether each server has a scale-up switch of its own, on the rank of all its NPUs. It looks only at this
/// rank's nodes.
bool keeps_servers_private(const Topology& topology, const Ownership& ownership);

/// For each rank, the lowest in its *circle*: the ranks that share a job with it, or with another of them.
std::vector<std::int32_t> circles_of(std::span<const JobDescription> jobs,
                                     std::span<const std::int32_t> rank_of, int ranks);

}  // namespace orrery
