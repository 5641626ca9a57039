#pragma once

#include <fstream>
#include <map>
#include <string>

#include "calibration/planning/question.h"
#include "engine/sync/ranks.h"

namespace orrery::planning {

/// What estimates and simulations have found, in a file that grows by a line of JSON for each. A search that
/// was stopped goes on from it. A line counts only for the same program, question and input files; any other,
/// or one that a crash has cut short, stays in the file and is passed over.
class Journal {
 public:
  /// Collective. An empty `path` keeps nothing.
  Journal(const Ranks& ranks, std::string path, const Question& question);

  /// Null if the look has not been taken.
  [[nodiscard]] const Finding* find(const Trial& trial) const;
  /// Only the root writes. A fault in that is thrown by the next `require_written`, which is collective.
  void add(const Trial& trial, const Finding& finding);
  void require_written() const;

 private:
  void read_and_open(const Question& question);

  const Ranks& ranks_;
  std::string path_;
  std::string fingerprint_;
  std::map<std::string, Finding> known_;
  std::ofstream file_;
  int write_fault_ = 0;
};

}  // namespace orrery::planning
