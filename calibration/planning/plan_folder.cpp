#include "calibration/planning/plan_folder.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <utility>

#include "support/pending_file.h"
#include "support/text/csv_records.h"
#include "support/text/text_file.h"

namespace orrery::planning {
namespace {

constexpr std::array written_files = {"plans.csv", "best.yml", "megatron.txt"};

const char* status_of(const SearchedLayout& layout) {
  constexpr std::array of_working = {"ruled out", "estimated", "simulated"};
  constexpr std::array of_verdicts = {"", "invalid", "does not fit", "misses objectives", "fails"};
  return layout.latest().works() ? of_working.at(static_cast<std::size_t>(layout.depth()))
                                 : of_verdicts.at(static_cast<std::size_t>(layout.latest().verdict));
}

std::string content_of(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  return {std::istreambuf_iterator<char>(file), {}};
}

}  // namespace

PlanTable PlanTable::of(const Question& question, const Planner& planner, const SearchResult& result) {
  PlanTable table{planner.layout_columns(), planner.figure_columns(), {}};
  std::vector<std::string> pinned;
  for (const Pin& pin : question.pins) {
    const auto names_it = [&](const std::string& column) {
      return pin.key == column || pin.key == "decode." + column;
    };
    if (std::ranges::none_of(table.layout_columns, names_it) && pin.key != "disaggregated")
      pinned.push_back(pin.key);
  }
  table.layout_columns.insert(table.layout_columns.end(), pinned.begin(), pinned.end());
  for (const SearchedLayout& layout : result.layouts) {
    std::map<std::string, std::string>& row = table.rows.emplace_back(layout.survey.cells);
    if (layout.estimate) row.insert(layout.estimate->cells.begin(), layout.estimate->cells.end());
    if (layout.simulation) row.insert(layout.simulation->cells.begin(), layout.simulation->cells.end());
    for (const std::string& key : pinned) row[key] = layout.candidate.value_of(key);
    row["rank"] = std::to_string(table.rows.size());
    row["status"] = status_of(layout);
    row["given"] = layout.is_given ? "1" : "0";
    row["remark"] = layout.is_allowed ? layout.latest().remark : "is against the pins";
    if (row["remark"].empty() && !layout.stands_for.empty())
      row["remark"] = "is the best with " + layout.stands_for;
  }
  return table;
}

std::string PlanTable::csv() const {
  std::vector<std::string> columns = {"rank", "status"};
  columns.insert(columns.end(), layout_columns.begin(), layout_columns.end());
  columns.insert(columns.end(), figure_columns.begin(), figure_columns.end());
  columns.insert(columns.end(), {"given", "remark"});
  std::string text;
  const auto add_line = [&](const auto& cell_of) {
    for (const std::string& column : columns)
      text += text_cell(cell_of(column)) + (&column == &columns.back() ? "\n" : ",");
  };
  add_line([](const std::string& column) { return column; });
  for (const auto& row : rows)
    add_line([&](const std::string& column) { return row.contains(column) ? row.at(column) : ""; });
  return text;
}

PlanFolder::PlanFolder(std::string path, const Question& question) : path_(std::move(path)) {
  std::error_code fault;
  std::filesystem::create_directories(path_, fault);
  if (fault)
    throw InputError({path_}, "cannot be made a folder (" + fault.message() + "); give another --output");
  for (const char* name : written_files) {
    for (const std::string& input : question.files) refuse_to_overwrite(input, path_of(name), "the plan");
    const PendingFile trial(path_of(name));
  }
}

std::string PlanFolder::path_of(const std::string& name) const { return std::filesystem::path(path_) / name; }

void PlanFolder::write(const PlanTable& table, const std::string& scenario,
                       const std::string& arguments) const {
  const std::array contents = {table.csv(), scenario, arguments};
  bool differs = false;
  for (std::size_t i = 0; i < contents.size(); ++i) {
    const std::string path = path_of(written_files.at(i));
    differs = differs || (file_exists(path) && content_of(path) != contents.at(i));
  }
  int number = 1;
  while (std::filesystem::exists(path_of(fmt::format("superseded/{}", number)))) ++number;
  const std::filesystem::path superseded = path_of(fmt::format("superseded/{}", number));
  for (const char* name : written_files) {
    std::error_code fault;
    if (!differs || !file_exists(path_of(name))) continue;
    std::filesystem::create_directories(superseded, fault);
    if (!fault) std::filesystem::rename(path_of(name), superseded / name, fault);
    if (fault) throw_write_failure(superseded / name, fault.value());
  }
  for (std::size_t i = 0; i < contents.size(); ++i) {
    if (!contents.at(i).empty())
      write_whole_file(path_of(written_files.at(i)), [&](std::ostream& stream) { stream << contents.at(i); });
  }
}

}  // namespace orrery::planning
