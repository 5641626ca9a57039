#pragma once

#include <string>
#include <vector>

#include "partitions/configuration.h"
#include "support/warnings.h"
#include "workload/serving/software.h"

namespace orrery {

/// A row of a table of serving runs, as a scenario.
struct ServingRun {
  /// The name under which a profile keeps the rows that name no version.
  static constexpr const char* unnamed_release = "unnamed";

  Place place;
  std::string id;
  std::string model;
  bool has_experts = false;
  /// The model, the mode and the parallelism of the replicas that decode.
  std::string layout;
  std::string stack;
  std::string release;
  /// The shipped profiles for its engine and GPU, and for its GPU alone.
  std::string usual_profile;
  std::string profile_of_gpu;
  /// Its weights leave no room for a cache, so it is given one that holds all its requests.
  bool is_too_large = false;
  /// The table says how many requests there were.
  bool has_own_count = false;
  /// 0 if the table does not say.
  double measured_first_token_ms = 0;
  double measured_token_ms = 0;
  /// Its job's keys come last, so that `software` can follow.
  std::string yaml;

  [[nodiscard]] std::string scenario(const serving::Software& software) const;
  [[nodiscard]] Configuration configuration(const serving::Software& software,
                                            const std::string& backend = "") const;

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, place, id, model, has_experts, layout, stack, release, usual_profile,
                   profile_of_gpu, is_too_large, has_own_count, measured_first_token_ms, measured_token_ms,
                   yaml);
  }
};

/// Every run is checked. With `needs_times`, each must have one of its two times.
std::vector<ServingRun> read_serving_runs(const std::vector<std::string>& paths, bool needs_times,
                                          Warnings& warnings);

}  // namespace orrery
