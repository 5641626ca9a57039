#pragma once

#include <string>
#include <vector>

#include "calibration/planning/search.h"

namespace orrery::planning {

/// plans.csv, before it is text.
struct PlanTable {
  std::vector<std::string> layout_columns;
  std::vector<std::string> figure_columns;
  /// By column, with `rank`, `status`, `given` and `remark`.
  std::vector<std::map<std::string, std::string>> rows;

  static PlanTable of(const Question& question, const Planner& planner, const SearchResult& result);
  [[nodiscard]] std::string csv() const;
};

/// The files that a search leaves. Only the root uses it.
class PlanFolder {
 public:
  /// Creates it. Throws InputError if it cannot be written, or if a file of it is one of the question's.
  PlanFolder(std::string path, const Question& question);

  [[nodiscard]] std::string path_of(const std::string& name) const;
  /// Writes plans.csv, best.yml and, unless `arguments` is empty, megatron.txt. Earlier ones that differ move
  /// to a new folder under superseded/.
  void write(const PlanTable& table, const std::string& scenario, const std::string& arguments) const;

 private:
  std::string path_;
};

}  // namespace orrery::planning
