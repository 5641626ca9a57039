#pragma once

#include <chrono>

#include "partitions/model.h"
#include "simulation/checkpoints/checkpoint_file.h"
#include "simulation/simulation.h"

namespace orrery {

/// Runs a model under the user's limits on simulated and wall time, reports progress, and saves
/// checkpoints.
class RunControl {
 public:
  /// Both arguments must outlive this object. Wall time counts from its construction.
  RunControl(const RunOptions& options, RunObserver& observer) : options_(options), observer_(observer) {}

  /// Collective. Records the run's inputs and their checksums, for the headers of later
  /// checkpoints.
  void note_origin(const Ranks& ranks, const CheckpointHeader& origin, const Configuration& configuration);

  /// Collective. Returns when the model has finished, or at the limit on simulated time. Throws a
  /// SharedError if it stalls; and, with `ExitCode::stopped` and a checkpoint saved, on a signal or at the
  /// wall-time limit.
  void run_to_end(Model& model, Warnings& warnings);

 private:
  /// Returns false at the limit on simulated time.
  bool run(Model& model);
  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - started_).count();
  }
  [[nodiscard]] bool must_stop() const;
  void pulse(Model& model);
  void report_progress(const Model& model);

  const RunOptions& options_;
  RunObserver& observer_;
  std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
  double latest_saved_ = 0;
  /// When `run` began, and the share that was done by then.
  double run_began_ = 0;
  double share_at_start_ = 0;
  double next_progress_ = 0;
  CheckpointHeader header_;
};

}  // namespace orrery
