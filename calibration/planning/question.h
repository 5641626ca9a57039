#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "calibration/planning/candidate.h"
#include "partitions/configuration.h"
#include "support/text/value.h"

namespace orrery::planning {

/// What `orrery plan` is asked, in the words of its command line. An empty text or a 0 is not given.
struct Request {
  /// An option that stands for a key of the job.
  struct JobOption {
    std::string option;
    std::string path;
    std::string value;
  };

  std::string scenario;
  std::vector<std::string> settings;
  std::string job;
  std::string machine;
  std::string gpu;
  std::uint32_t gpus = 0;
  std::vector<JobOption> job_options;
  /// `training` or `serving`, if an option belongs to only one of them.
  std::string kind;
  /// Each is `KEY=A,B,...`.
  std::vector<std::string> pins;
  std::string backend;
  std::optional<double> headroom;
  std::optional<double> attainment;
};

/// The only values that a search gives a key.
struct Pin {
  std::string key;
  std::vector<std::string> values;
};

/// A request, as a scenario that lacks only the layout of one job.
struct Question {
  Value scenario;
  std::size_t job = 0;
  /// `training` or `serving`.
  std::string kind;
  JobOutline outline;
  std::vector<Pin> pins;
  /// The layout that the scenario had; without keys if it had none.
  Candidate given;
  /// The share of a training GPU's memory that must stay free, and that of the requests that must meet their
  /// objectives.
  double headroom = 0.05;
  double attainment = 0.9;
  /// The files that it reads.
  std::set<std::string> files;

  /// Throws InputError for a fault of the request, or of the machine.
  static Question of(const Request& request, Warnings& warnings);

  /// Null if the key is free.
  [[nodiscard]] const Pin* pin_of(const std::string& key) const;
  /// The map under the job's `training` or `serving`.
  [[nodiscard]] Value keys_with(const Candidate& candidate) const;
  [[nodiscard]] Value scenario_with(const Candidate& candidate) const;
  /// An empty `backend` is the question's.
  [[nodiscard]] Configuration configuration_with(const Candidate& candidate,
                                                 const std::string& backend = "") const;
  /// The scenario with a trifle for the job's work.
  [[nodiscard]] Configuration machine(const std::string& backend = "") const;
};

}  // namespace orrery::planning
