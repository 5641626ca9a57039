#pragma once

#include <cstdint>
#include <vector>

#include "partitions/model.h"
#include "simulation/run_summary.h"
#include "support/table_sink.h"
#include "workload/training/training_setup.h"

namespace orrery {

/// Where the time of a stage's GPUs went, as their mean over the steps. The parts add up to the step.
struct StageTimes {
  Duration compute;
  Duration bubble;
  ExposedTimes exposed{};

  [[nodiscard]] Duration all() const;
  bool operator==(const StageTimes&) const = default;
};

/// Collective. By stage, for a `training` job that has run to its end.
std::vector<StageTimes> times_of_stages(const Model& model, std::size_t job);

TrainingSummary summary_of_training(const TrainingSetup& setup, const std::vector<StageTimes>& stages);

/// Collective. Writes the tables `training` and `stages`, if any such job has run to its end.
std::vector<TrainingSummary> report_trainings(const Model& model, TableSink& results);

}  // namespace orrery
