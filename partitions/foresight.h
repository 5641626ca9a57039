#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "engine/engine.h"
#include "network/network_backend.h"
#include "system/survey/reach_survey.h"
#include "system/system_layer.h"
#include "workload/job.h"
#include "workload/job_description.h"
#include "workload/promises/program_promises.h"

namespace orrery {

/// The Reach of all that this rank's NPUs do, unless a job cannot tell. The programs can then make promises.
std::optional<Reach> reach_of(std::span<const std::unique_ptr<Job>> jobs, const ReachSurvey& survey);

/// For each rank, the lowest in its *circle*: the ranks that share a job with it, or with another of them.
std::vector<std::int32_t> circles_of(std::span<const JobDescription> jobs, const Stretches& partition,
                                     int ranks);

/// The size of the largest blocks of NPUs that a partition leaves whole.
std::uint32_t largest_whole_blocks(const Stretches& partition, NpuId npus);

/// What one rank can promise the others, for a model whose NPUs affect each other only through messages.
class Foresight final : public Promises {
 public:
  /// The parts of a rank's model, which must outlive this.
  struct Parts {
    Engine& engine;
    const Topology& topology;
    NetworkBackend& network;
    SystemLayer& system;
    std::span<const std::unique_ptr<Job>> jobs;
    std::span<Program* const> programs;
  };

  explicit Foresight(const Parts& parts) : parts_(parts) {}

  /// Collective, under `Coupling::none`. Returns the Reach of this rank's work, if all ranks can tell theirs.
  /// `circles` is the result of `circles_of`.
  std::optional<Reach> promise_arrivals(std::span<const std::int32_t> circles);
  /// Collective, under `Coupling::through_links`, without faults. Ranks have whole blocks of `block_size`.
  void promise_sends(std::uint32_t block_size);

  Instant earliest_output(Instant reached, Instant floor) override;
  Instant earliest_contact(Instant reached) override;

 private:
  std::optional<Reach> survey(std::uint32_t block_size);
  void name_neighbours(std::size_t others_in_circle);

  Parts parts_;
  /// By rank, whether the survey has found a message for it.
  std::vector<bool> sends_to_;
  /// For each Border across which promises can be made.
  std::optional<ProgramPromises> to_ranks_;
  std::optional<ProgramPromises> to_blocks_;
};

}  // namespace orrery
