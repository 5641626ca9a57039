#pragma once

#include <compare>
#include <cstdint>
#include <string_view>
#include <vector>

#include "system/automatic/wiring.h"
#include "workload/job_description.h"
#include "workload/script/stage_fronts.h"

namespace orrery {

/// What a stretch of a critical path is put down to.
struct PathCause {
  /// The first six are those of ParallelKind.
  enum class Part : std::uint8_t {
    tensor,
    context,
    expert,
    pipeline,
    data,
    communication,
    compute,
    delays,
    bubble,
    stragglers
  };
  static constexpr std::uint32_t no_tier = UINT32_MAX;

  Part part = Part::communication;
  std::uint32_t tier = no_tier;

  // NOLINTNEXTLINE(modernize-use-nullptr,readability-implicit-bool-conversion): false alarms
  auto operator<=>(const PathCause&) const = default;
};

std::string_view name_of(PathCause::Part part);

/// The *course* of a stage is the advance of its front, cut into stretches that each have one cause.
struct StageCourse {
  struct Stretch {
    static constexpr std::uint32_t any_stage = UINT32_MAX;

    /// It begins where the one before ends.
    Instant end;
    PathCause cause;
    /// For a bubble: the stage that it waits for.
    std::uint32_t awaited = any_stage;
  };

  std::vector<Stretch> stretches;
  /// By position in the last step: when the main lane had done all before it.
  std::vector<Instant> reached;
};

/// A finished job's fronts, merged over the ranks, and what is needed to read them.
struct JobFronts {
  const JobDescription& job;
  const Script& script;
  const Wiring& wiring;
  double compute_scale;
  std::vector<StageFronts::Front> by_stage;
  /// The steps that they hold, and when the step before those ended.
  std::uint32_t steps;
  Instant start;
};

std::vector<StageCourse> courses_of_stages(JobFronts& fronts);

}  // namespace orrery
