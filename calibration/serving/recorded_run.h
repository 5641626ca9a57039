#pragma once

#include <cstdint>
#include <vector>

#include "partitions/configuration.h"
#include "workload/serving/context.h"

namespace orrery {

/// Means over a run's requests.
struct ServingTimes {
  double first_token_ms = 0;
  double token_ms = 0;

  void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, first_token_ms, token_ms); }
};

/// A simulated run, kept as a few typical iterations and the requests that waited for each. Pricing those
/// anew says in microseconds what other software would make of the same batches. In a closed loop the batches
/// change little with the speed, so a fit need only simulate again now and then.
class RecordedRun {
 public:
  RecordedRun() = default;
  /// Simulates the scenario's one job, with the shortcut. Unless it `has_own_count`, the software says how
  /// many requests there are.
  RecordedRun(const Configuration& configuration, const serving::Software& software, bool has_own_count);

  /// Exact for the software that it was recorded with.
  [[nodiscard]] ServingTimes times_under(const serving::Setup& setup,
                                         const serving::Software& software) const;

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, typical_, requests_, scale_, first_round_, rounds_, saturation_ms_);
  }

 private:
  [[nodiscard]] ServingTimes priced_anew(const serving::Setup& setup,
                                         const serving::Software& software) const;

  /// Each has the mean batch of iterations that are alike, and their sums of requests.
  std::vector<serving::Iteration> typical_;
  double requests_ = 1;
  ServingTimes scale_ = {1, 1};
  /// The first round's time to the first token beyond the later rounds', over the mean of all; 0 if the
  /// software's `rounds` do not apply.
  double first_round_ = 0;
  double rounds_ = 1;
  /// Corrects `saturated_ms`.
  double saturation_ms_ = 0;
};

}  // namespace orrery
