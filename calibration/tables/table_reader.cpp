#include "calibration/tables/table_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>
#include <set>

#include "calibration/tables/table_numbers.h"
#include "support/text/csv_records.h"
#include "support/text/text.h"
#include "support/units.h"

namespace orrery {
namespace {

constexpr std::array<std::string_view, 5> needed_columns = {"nodes", "gpus", "collective", "size_bytes",
                                                            "time_us"};

/// The form in which titles are compared, so that `Time (µs)` is `time_us`.
std::string column_key(std::string title) {
  for (const std::string_view micro : {"\u00b5", "\u03bc"}) {
    if (const std::size_t at = title.find(micro); at != std::string::npos)
      title.replace(at, micro.size(), "u");
  }
  return folded(name_slug(title));
}

/// The places of the columns by their keys. A title may be there twice.
using ColumnPlaces = std::multimap<std::string, std::size_t>;

ColumnPlaces column_places(const CsvRecord& header) {
  ColumnPlaces places;
  const std::vector<std::string>& titles = header.cells;
  for (std::size_t at = 0; at < titles.size(); ++at) {
    // `gpus` goes before `#GPUs`.
    const std::string key = column_key(titles[at]);
    if (folded(titles[at]) == key || std::ranges::find(titles, key, folded) == titles.end())
      places.emplace(key, at);
  }
  return places;
}

std::ptrdiff_t needed_columns_among(const ColumnPlaces& places) {
  return std::ranges::count_if(needed_columns,
                               [&](std::string_view column) { return places.contains(folded(column)); });
}

bool starts_with_digit(const std::string& cell) { return cell[0] >= '0' && cell[0] <= '9'; }

/// The line below the header of a Markdown table.
bool is_rule(const CsvRecord& record) {
  return std::ranges::all_of(record.cells, [](const std::string& cell) {
    return cell.find_first_not_of("-: ") == std::string::npos;
  });
}

/// Picks the cells of a row by the titles of a header.
class TableHeader {
 public:
  TableHeader(Place place, const CsvRecord& header, const RunHints& hints)
      : place_(std::move(place)), places_(column_places(header)), width_(header.cells.size()) {
    if (!hints.collective.empty()) hinted_["collective"] = hints.collective;
    if (hints.gpus > 0) hinted_["gpus"] = std::to_string(hints.gpus);
    if (hints.nodes > 0) hinted_["nodes"] = std::to_string(hints.nodes);
    if (hints.gpus_per_node > 0) hinted_["nodes"] = "";
    if (needed_columns_among(places_) == 0) {
      throw InputError({place_.file},
                       "is neither a log of nccl-tests nor a table; give one, or a CSV with the "
                       "columns nodes, gpus, collective, size_bytes and time_us");
    }
    for (const std::string_view column : needed_columns) {
      if (!places_.contains(folded(column)) && !hinted_.contains(column)) throw missing(place_, column);
    }
  }

  [[nodiscard]] bool lacks(const CsvRecord& record, const char* column) const {
    return cell(record, column, false).empty();
  }

  /// Merged cells are saved as one value and blanks below it. Returns whether `record` has such blanks.
  bool fill_down(CsvRecord& record, const CsvRecord& above) const {
    const auto is_figure = [&](const char* column) { return starts_with_digit(cell(record, column, false)); };
    const auto is_label = [&](const char* column) { return !lacks(record, column) && !is_figure(column); };
    if (!is_figure("size_bytes") || !is_figure("time_us") || is_label("nodes") || is_label("gpus"))
      return false;
    bool is_merged = false;
    for (const char* column : {"nodes", "gpus", "collective", "gpu", "ncclversion"}) {
      const auto found = places_.find(column);
      if (found == places_.end() || found->second >= std::min(record.cells.size(), above.cells.size()))
        continue;
      const bool is_needed = std::ranges::count(needed_columns, column) > 0;
      if (!record.cells[found->second].empty() || !(is_needed || is_merged)) continue;
      record.cells[found->second] = above.cells[found->second];
      is_merged = true;
    }
    return is_merged;
  }

  [[nodiscard]] TableRow row(const CsvRecord& record) const {
    const Place place{place_.file, record.line};
    for (std::size_t at = width_; at < record.cells.size(); ++at) {
      if (starts_with_digit(record.cells[at]))
        throw InputError(place, "has more cells than the header; put numbers that have a comma in quotes");
    }
    return {place,
            cell(record, "gpu", false),
            cell(record, "nccl_version", false),
            cell(record, "nodes"),
            cell(record, "gpus"),
            cell(record, "collective"),
            cell(record, "size_bytes"),
            cell(record, "time_us")};
  }

 private:
  static InputError missing(const Place& place, std::string_view column) {
    return {place, "has no " + in_quotes(column) +
                       "; give the columns nodes, gpus, collective, size_bytes and time_us"};
  }

  [[nodiscard]] std::string cell(const CsvRecord& record, std::string_view column,
                                 bool is_needed = true) const {
    if (places_.count(folded(column)) > 1)
      throw InputError(place_, "has the column " + in_quotes(column) + " twice; rename one");
    const auto found = places_.find(folded(column));
    if (found == places_.end()) return hinted_.contains(column) ? hinted_.at(column) : "";
    if (found->second < record.cells.size()) return record.cells[found->second];
    if (is_needed) throw missing({place_.file, record.line}, column);
    return {};
  }

  Place place_;
  ColumnPlaces places_;
  std::size_t width_;
  std::map<std::string_view, std::string> hinted_;
};

Measurement measurement_in(const TableRow& row, CollectiveKind kind, const TableNumbers& numbers,
                           const RunHints& hints) {
  const Place& place = row.place;
  const auto count = [&](const std::string& text, const char* what) {
    return static_cast<std::uint32_t>(numbers.read(place, text, what, 1, Measurement::most_gpus));
  };
  const std::uint32_t gpus = count(row.gpus, "gpus");
  Measurement measurement{
      machine_name(row.gpu),
      row.nodes.empty() && hints.gpus_per_node > 0 ? hints.nodes_for(gpus) : count(row.nodes, "nodes"),
      gpus,
      kind,
      static_cast<Bytes>(numbers.read(place, row.bytes, "the size", 0, Measurement::most_bytes)),
      1000 * numbers.read(place, row.microseconds, "the time", Measurement::least_microseconds,
                          Measurement::most_microseconds, false)};
  require_equal_nodes(place, measurement.gpus, measurement.servers);
  return measurement;
}

/// The rows from the header on. Where tables were joined, each header holds for the rows below it.
std::vector<TableRow> table_rows(const std::string& path, std::vector<CsvRecord> records,
                                 const RunHints& hints, Warnings& warnings) {
  std::vector<TableRow> rows;
  std::optional<TableHeader> header;
  const CsvRecord* above = nullptr;
  for (CsvRecord& record : records) {
    const Place place{path, record.line};
    const auto warn = [&](const char* text) { warnings.add(path + text, place.text() + text, place.line); };
    if (record.is_unclosed) throw InputError(place, "has a quote that is never closed; close or remove it");
    if (!header || needed_columns_among(column_places(record)) > 1) {
      header.emplace(place, record, hints);
      above = nullptr;
      continue;
    }
    if (is_rule(record)) continue;
    if (above != nullptr && header->fill_down(record, *above))
      warn(": its blank cells, and any like them, are taken to be merged with those above");
    if (header->lacks(record, "collective") || header->lacks(record, "time_us")) {
      warn(": is left out, like any other row without a collective or a time");
    } else {
      rows.push_back(header->row(record));
      above = &record;
    }
  }
  return rows;
}

/// Warns of what was lost when the table was saved, or is lost in a machine's name.
void warn_of_lost_detail(const std::vector<TableRow>& rows, Warnings& warnings) {
  std::map<std::string, std::string> gpus;
  for (const TableRow& row : rows) {
    const std::string& first = gpus.emplace(machine_name(row.gpu), row.gpu).first->second;
    if (folded(first) != folded(row.gpu)) {
      warnings.add(
          "gpu " + row.gpu,
          fmt::format("{}: {} and {} are fitted as one machine; tell them apart by Latin letters or digits",
                      row.place.text(), in_quotes(first), in_quotes(row.gpu)));
    }
    if (row.bytes.find("E+") != std::string::npos) {
      warnings.add("sizes in " + row.place.file,
                   fmt::format("{}: the size {} may be rounded; save the column with all its digits",
                               row.place.text(), in_quotes(row.bytes)));
    }
  }
}

std::string table_summary(const std::string& path, const std::vector<Measurement>& rows, char separator,
                          bool has_decimal_commas) {
  std::set<CollectiveKind> kinds;
  for (const Measurement& row : rows) kinds.insert(row.kind);
  std::string names;
  for (const CollectiveKind kind : kinds) names += fmt::format("{}, ", name_of(kind));
  const auto [fewest, most] = std::ranges::minmax(rows, {}, &Measurement::gpus);
  return fmt::format("{}: {} of {}on {}{} GPUs\n  a table with {} between cells, and decimal {}",
                     printable(path), counted(rows.size(), "row"), names,
                     fewest.gpus < most.gpus ? fmt::format("{} to ", fewest.gpus) : "", most.gpus,
                     separator == '\t' ? "tabs" : in_quotes({&separator, 1}),
                     has_decimal_commas ? "commas" : "points");
}

}  // namespace

Table::Table(std::string path, std::string_view text) : path_(std::move(path)), text_(text) {
  constexpr std::size_t most_title_rows = 200;
  constexpr std::string_view excel_line = "sep=";
  std::string separators = ",;\t|";
  if (text.starts_with(excel_line)) separators += text.substr(excel_line.size(), 1);
  std::ptrdiff_t best = -1;
  for (const char separator : separators) {
    for (const CsvRecord& record : csv_records(text, separator, most_title_rows)) {
      const ColumnPlaces places = column_places(record);
      if (needed_columns_among(places) <= best) continue;
      best = needed_columns_among(places);
      separator_ = separator;
      header_line_ = record.line;
      has_sizes_and_times_ = places.contains("sizebytes") && places.contains("timeus");
    }
  }
}

FileReading Table::read(const RunHints& hints, Warnings& warnings) const {
  std::vector<CsvRecord> records = csv_records(text_, separator_);
  std::erase_if(records, [&](const CsvRecord& record) { return record.line < header_line_; });
  const std::vector<TableRow> rows = table_rows(path_, std::move(records), hints, warnings);
  warn_of_lost_detail(rows, warnings);
  const TableNumbers numbers(rows, separator_);
  std::map<std::string, std::set<std::string>> versions;
  for (const TableRow& row : rows) versions[machine_name(row.gpu)].insert(row.version);

  FileReading reading;
  const TableRow* left_out = nullptr;
  for (const TableRow& row : rows) {
    const std::optional<CollectiveKind> kind = fitted_kind(row.collective);
    if (!kind) {
      warnings.add(folded(row.collective), fmt::format("{}: rows of {} are left out; {}", row.place.text(),
                                                       in_quotes(row.collective), fitted_kinds_text));
      left_out = left_out == nullptr ? &row : left_out;
      continue;
    }
    Measurement measurement = measurement_in(row, *kind, numbers, hints);
    if (measurement.gpus == 1) {
      warnings.add("one GPU in " + path_, row.place.text() + ": rows on one GPU are left out",
                   row.place.line);
      continue;
    }
    if (versions[measurement.machine].size() > 1) measurement.machine += "-nccl-" + name_slug(row.version);
    // nccl-tests reports a size of 0 when a buffer is too small to divide among the GPUs.
    if (measurement.bytes > 0) reading.measurements.push_back(measurement);
  }
  if (!reading.measurements.empty()) {
    reading.summary = {table_summary(path_, reading.measurements, separator_, numbers.has_decimal_commas())};
  } else if (left_out != nullptr) {
    throw InputError(left_out->place, fmt::format("is of {}; {}, so give one of those",
                                                  in_quotes(left_out->collective), fitted_kinds_text));
  }
  return reading;
}

}  // namespace orrery
