#include "calibration/tables/run_table.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <set>
#include <utility>

#include "calibration/tables/cell_number.h"
#include "support/text/csv_records.h"
#include "support/text/text.h"
#include "support/text/text_file.h"

namespace orrery {
namespace {

struct RunHeader {
  char separator = ',';
  CsvRecord titles;
  RunKind kind = RunKind::training;
};

/// A column may also have the name of the job's key.
std::string column_of(const std::string& title) {
  static const std::map<std::string, std::string> others = {{"tensorparallel", "tp"},
                                                            {"contextparallel", "cp"},
                                                            {"pipelineparallel", "pp"},
                                                            {"expertparallel", "ep"},
                                                            {"dataparallel", "dp"},
                                                            {"experttensorparallel", "experttp"},
                                                            {"zero", "zerostage"},
                                                            {"microbatchsize", "microbatch"},
                                                            {"globalbatchsize", "globalbatch"},
                                                            {"headsize", "headdim"},
                                                            {"attentiondataparallel", "attentiondp"},
                                                            {"isl", "inputtokens"},
                                                            {"osl", "outputtokens"},
                                                            {"clients", "concurrency"}};
  const auto found = others.find(folded(title));
  return found != others.end() ? found->second : folded(title);
}

/// The first line that has some of the titles which only a table of runs has.
std::optional<RunHeader> find_run_header(std::string_view text) {
  constexpr std::array<std::string_view, 6> of_training = {"globalbatch", "microbatch", "stepseconds",
                                                           "sequence",    "tp",         "pp"};
  constexpr std::array<std::string_view, 5> of_serving = {"inputtokens", "outputtokens", "concurrency",
                                                          "ttftms", "tpotms"};
  constexpr std::size_t most_lines_above = 20;
  for (const char separator : {',', ';', '\t'}) {
    for (CsvRecord& record : csv_records(text, separator, most_lines_above)) {
      const auto has_some = [&](const auto& own_titles) {
        return std::ranges::count_if(record.cells, [&](const std::string& title) {
                 return std::ranges::count(own_titles, column_of(title)) > 0;
               }) >= 2;
      };
      if (has_some(of_serving)) return RunHeader{separator, std::move(record), RunKind::serving};
      if (has_some(of_training)) return RunHeader{separator, std::move(record), RunKind::training};
    }
  }
  return std::nullopt;
}

/// By the numbers that can be read in only one way.
std::optional<bool> has_decimal_commas(const std::vector<CsvRecord>& records, char separator) {
  if (separator == ',') return false;
  bool has_points = false;
  bool has_commas = false;
  for (const CsvRecord& record : records) {
    for (const std::string& cell : record.cells) {
      const CellNumber number(cell, false);
      has_points = has_points || (number.with_point && !number.with_comma);
      has_commas = has_commas || (number.with_comma && !number.with_point);
    }
  }
  return has_points == has_commas ? std::nullopt : std::optional(has_commas);
}

void refuse_repeated_titles(const std::string& path, const CsvRecord& titles) {
  std::set<std::string> seen;
  for (const std::string& title : titles.cells) {
    if (!title.empty() && !seen.insert(column_of(title)).second)
      throw InputError({path, titles.line}, "has the column " + in_quotes(title) + " twice; rename one");
  }
}

}  // namespace

RunCells::RunCells(Place place, std::map<std::string, std::string> cells,
                   std::optional<bool> has_decimal_commas)
    : place_(std::move(place)), cells_(std::move(cells)), has_decimal_commas_(has_decimal_commas) {}

std::string RunCells::text(const char* column) const {
  const auto found = cells_.find(folded(column));
  return found != cells_.end() ? found->second : "";
}

bool RunCells::has_column(const char* column) const { return cells_.contains(folded(column)); }

void RunCells::refuse(const char* column, const std::string& mend) const {
  throw InputError(place_, has(column) ? fmt::format("'{}' is {}; {}", column, in_quotes(text(column)), mend)
                                       : fmt::format("has no '{}'; {}", column, mend));
}

void RunCells::warn(const std::string& remark, Warnings& warnings) const {
  warnings.add(remark, fmt::format("{}: {}, here and in any such row", place_.text(), remark), place_.line);
}

double RunCells::measurement(const char* column, Warnings& warnings) const {
  const double amount = std::max(number(column, false).value_or(0), 0.0);
  if (amount == 0 && has(column))
    warn(fmt::format("'{}' is no number above 0, so it is left out", column), warnings);
  return amount;
}

std::optional<double> RunCells::number(const char* column, bool is_whole) const {
  const CellNumber read(text(column), is_whole);
  if (read.is_ambiguous() && !has_decimal_commas_) return std::nullopt;
  if (read.is_ambiguous()) return has_decimal_commas_ == true ? read.with_comma : read.with_point;
  return read.with_point ? read.with_point : read.with_comma;
}

std::uint32_t RunCells::count(const char* column, std::optional<std::uint32_t> fallback,
                              std::uint32_t least) const {
  if (!has(column) && fallback) return *fallback;
  const double count = number(column, true).value_or(-1);
  if (count < least || count > INT32_MAX) refuse(column, fmt::format("give a whole number from {}", least));
  return static_cast<std::uint32_t>(count);
}

double RunCells::positive(const char* column, std::optional<double> fallback) const {
  if (!has(column) && fallback) return *fallback;
  const double amount = number(column, false).value_or(0);
  if (amount == 0 && CellNumber(text(column), false).is_ambiguous())
    refuse(column, "its mark could be for decimals or thousands, so add a digit after it, or leave it out");
  if (amount <= 0) refuse(column, "give a number above 0");
  return amount;
}

bool RunCells::flag(const char* column, bool fallback) const {
  const std::optional<bool> flag = has(column) ? parse_flag(text(column)) : fallback;
  if (!flag) refuse(column, "give 0 or 1");
  return *flag;
}

std::string RunCells::word(const char* column, const char* fallback) const {
  if (!has(column)) return fallback;
  std::string word = text(column);
  if (!std::ranges::all_of(word,
                           [](unsigned char letter) { return std::isalnum(letter) != 0 || letter == '-'; }))
    refuse(column, fmt::format("give one word, such as {}", fallback));
  return word;
}

void read_for_row(const Place& place, const std::string& yaml,
                  const std::function<void(const Value&)>& read) {
  const std::string made_up = "a row's scenario";
  Warnings dropped;
  const WarningScope scope(dropped);
  try {
    read(parse_yaml(yaml, made_up));
  } catch (const InputError& fault) {
    const std::string text = fault.what();
    throw InputError(place, text.starts_with(made_up) ? text.substr(text.find(": ") + 2) : text);
  }
}

std::optional<RunKind> kind_of_run_table(const std::string& path) {
  // A pipe can be read only once.
  std::error_code unknown;
  if (!std::filesystem::is_regular_file(path, unknown)) return std::nullopt;
  const std::optional<RunHeader> header = find_run_header(read_text_file(path));
  return header ? std::optional(header->kind) : std::nullopt;
}

std::vector<RunCells> read_run_table(const std::string& path, RunKind kind) {
  const std::string text = read_text_file(path);
  const std::optional<RunHeader> header = find_run_header(text);
  if (!header) {
    throw InputError(
        {path},
        "is no table of training runs; give a CSV with at least the columns model, gpu, gpus, sequence and "
        "global_batch, or for serving model, gpu, input_tokens, output_tokens and concurrency");
  }
  if (header->kind != kind) {
    throw InputError(
        {path}, header->kind == RunKind::serving
                    ? "is a table of serving runs; give it as an ordinary file, and apart from any others"
                    : "is a table of training runs; give it apart from those of serving runs");
  }
  const std::vector<std::string>& titles = header->titles.cells;
  refuse_repeated_titles(path, header->titles);
  std::vector<RunCells> rows;
  const std::vector<CsvRecord> records = csv_records(text, header->separator);
  const std::optional<bool> has_commas = has_decimal_commas(records, header->separator);
  for (const CsvRecord& record : records) {
    const auto is_blank = [](const std::string& cell) { return cell.empty(); };
    if (record.line <= header->titles.line || record.cells == titles ||
        std::ranges::all_of(record.cells, is_blank))
      continue;
    const Place place{path, record.line};
    if (const std::string fault = misfit_of(record, header->titles); !fault.empty())
      throw InputError(place, fault);
    std::map<std::string, std::string> cells;
    for (std::size_t i = 0; i < titles.size(); ++i) cells[column_of(titles[i])] = record.cells[i];
    rows.emplace_back(place, std::move(cells), has_commas);
  }
  if (rows.empty()) throw InputError({path}, "has no runs; add a row for each");
  return rows;
}

}  // namespace orrery
