#pragma once

#include <optional>
#include <string>
#include <vector>

#include "partitions/configuration.h"
#include "support/warnings.h"
#include "workload/training/software.h"

namespace orrery {

/// A row of a table of training runs, as a scenario.
struct TrainingRun {
  Place place;
  std::string id;
  std::string model;
  std::string stack;
  /// Of its GPU.
  std::string generation;
  /// 0 if the table does not say.
  double measured_seconds = 0;
  /// Its job's keys come last, so that `software` can follow.
  std::string yaml;

  /// Without `software`, the job has that of its generation.
  [[nodiscard]] std::string scenario(const std::optional<Software>& software) const;
  [[nodiscard]] Configuration configuration(const std::optional<Software>& software,
                                            const std::string& backend = "") const;

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, place, id, model, stack, generation, measured_seconds, yaml);
  }
};

/// Every run is checked. With `needs_times`, each must have been measured.
std::vector<TrainingRun> read_training_runs(const std::vector<std::string>& paths, bool needs_times,
                                            Warnings& warnings);

}  // namespace orrery
