#include "cli/plan_text.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "cli/console.h"
#include "support/text/text.h"

namespace orrery {
namespace {

using PlanRow = std::map<std::string, std::string>;

std::string cell_of(const PlanRow& row, const std::string& column) {
  return row.contains(column) ? printable(row.at(column)) : "";
}

double figure_of(const PlanRow& row, const std::string& column) {
  return parse_number(cell_of(row, column)).value_or(0);
}

std::string short_heading(const std::string& column) {
  static const std::map<std::string, std::string> abbreviations = {
      {"tensor-parallel", "TP"},         {"context-parallel", "CP"}, {"pipeline-parallel", "PP"},
      {"data-parallel", "DP"},           {"expert-parallel", "EP"},  {"expert-tensor-parallel", "ETP"},
      {"attention-data-parallel", "DP"}, {"virtual-stages", "VPP"}};
  const std::string prefix = "prefill.";
  if (column == prefix + "replicas") return "prefill replicas";
  const std::string key = column.starts_with(prefix) ? column.substr(prefix.size()) : column;
  return abbreviations.contains(key) ? abbreviations.at(key) : printable(key);
}

/// Headings, and a row's cells under them.
std::vector<std::pair<std::string, std::string>> figures_to_show(const PlanRow& row, bool trains) {
  const auto time = [&](const char* column, double ns) {
    return format_nanoseconds(figure_of(row, column) * ns);
  };
  if (trains) {
    return {{"step", time("step_seconds", 1e9)},
            {"MFU", fmt::format("{:.1f}%", 100 * figure_of(row, "mfu"))},
            {"memory", format_bytes(static_cast<Bytes>(figure_of(row, "memory_bytes")))}};
  }
  return {{"goodput/GPU", fmt::format("{:.3g}/s", figure_of(row, "goodput_per_gpu"))},
          {"p90 first", time("ttft_p90_ms", 1e6)},
          {"p90 each", time("tpot_p90_ms", 1e6)}};
}

/// The best few that were simulated, and those that are there for comparison.
std::string finalists_table(const planning::PlanTable& table, bool trains) {
  constexpr double most_shown = 8;
  std::vector<const PlanRow*> shown;
  for (const PlanRow& row : table.rows) {
    if (row.at("status") == "simulated" &&
        (figure_of(row, "rank") <= most_shown || row.at("given") == "1" || !row.at("remark").empty()))
      shown.push_back(&row);
  }
  std::vector<std::string> lines(shown.size() + 1);
  const auto add_column = [&](const std::string& heading, const auto& cell) {
    std::size_t width = 0;
    for (const PlanRow* row : shown) width = std::max(width, cell(*row).size());
    if (width == 0) return;
    for (std::size_t i = 0; i < lines.size(); ++i)
      lines[i] +=
          fmt::format("{:>{}}", i == 0 ? heading : cell(*shown[i - 1]), std::max(width, heading.size()) + 2);
  };
  add_column("rank", [](const PlanRow& row) { return row.at("rank"); });
  for (const std::string& column : table.layout_columns)
    add_column(short_heading(column), [&](const PlanRow& row) { return cell_of(row, column); });
  for (std::size_t i = 0; i < figures_to_show({}, trains).size(); ++i)
    add_column(figures_to_show({}, trains)[i].first,
               [&](const PlanRow& row) { return figures_to_show(row, trains)[i].second; });
  return fmt::format("\n{}\n\n", fmt::join(lines, "\n"));
}

std::string counts_line(const planning::PlanTable& table) {
  std::vector<std::string> counts;
  for (const auto& [status, words] : {std::pair("does not fit", "too large for memory"),
                                      {"ruled out", "ruled out by a bound"},
                                      {"misses objectives", "too slow for the objectives"},
                                      {"fails", "failed"},
                                      {"estimated", "estimated"},
                                      {"simulated", "simulated in full"}}) {
    const auto count =
        std::ranges::count(table.rows, status, [](const PlanRow& row) { return row.at("status"); });
    if (count > 0) counts.push_back(fmt::format("{} {}", count, words));
  }
  return labelled("Layouts", fmt::format("{}: {}", table.rows.size(), fmt::join(counts, ", ")));
}

std::string best_line(const planning::Question& question, const PlanRow& best) {
  if (question.kind == "training") {
    return fmt::format("{} a step; {:.0f} tokens/s a GPU; MFU {:.1f}%",
                       format_nanoseconds(figure_of(best, "step_seconds") * 1e9),
                       figure_of(best, "tokens_per_second_per_gpu"), 100 * figure_of(best, "mfu"));
  }
  return fmt::format(
      "a goodput of {:.3g} requests/s a GPU, when {:.3g} come a second; {:.1f}% meet the objectives",
      figure_of(best, "goodput_per_gpu"), figure_of(best, "rate"), 100 * figure_of(best, "good_share"));
}

std::string given_line(const planning::Question& question, const planning::SearchResult& result) {
  if (question.given.keys.empty()) return {};
  const auto given = std::ranges::find(result.layouts, true, &planning::SearchedLayout::is_given);
  if (given == result.layouts.end())
    return labelled("Your layout", "is not valid here: " + printable(result.fault_of_given));
  if (!given->latest().works()) return labelled("Your layout", printable(given->latest().remark));
  if (&*given == result.best()) return labelled("Your layout", "is the best");
  const std::string rank = given->is_allowed ? fmt::format("has rank {}", given - result.layouts.begin() + 1)
                                             : "is against the pins";
  const double excess = given->latest().cost / result.best()->latest().cost - 1;
  return labelled(
      "Your layout",
      fmt::format("{}, and takes {:.1f}% {} {}", rank, 100 * std::abs(excess), excess >= 0 ? "more" : "less",
                  question.kind == "training" ? "time" : "GPUs for the same goodput"));
}

}  // namespace

std::string plan_summary(const planning::Question& question, const planning::Planner& planner,
                         const planning::PlanTable& table, const planning::SearchResult& result) {
  const std::string sizing = planner.sizing(result.best()->latest());
  return counts_line(table) +
         (result.recalled > 0
              ? labelled("", fmt::format("{} from an earlier run", counted(result.recalled, "result")))
              : "") +
         labelled("Best", best_line(question, table.rows[0])) +
         (sizing.empty() ? "" : labelled("Your rate", sizing)) + given_line(question, result) +
         finalists_table(table, question.kind == "training");
}

std::vector<std::string> doubts_about(const planning::SearchResult& result) {
  std::vector<std::string> doubts;
  if (result.open_challengers > 0) {
    doubts.push_back(fmt::format(
        "{} would beat the best without contention, and went unsimulated; raise --finalists to try more",
        counted(result.open_challengers, "other layout")));
  }
  for (const planning::SearchedLayout& layout : result.layouts) {
    if (layout.latest().verdict != planning::Finding::Verdict::fails) continue;
    doubts.push_back("not every layout could be simulated: " + layout.latest().remark);
    break;
  }
  const auto beats_bound = [](const planning::SearchedLayout& layout) {
    return layout.simulation && layout.simulation->works() &&
           layout.simulation->cost < layout.survey.cost * (1 - 1e-6);
  };
  if (std::ranges::any_of(result.layouts, beats_bound))
    doubts.emplace_back(
        "a layout did better than its bound, so one that was ruled out may too; --exhaustive rules out none");
  return doubts;
}

}  // namespace orrery
