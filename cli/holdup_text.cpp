#include "cli/holdup_text.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "cli/console.h"
#include "support/text/text.h"

namespace orrery {
namespace {

/// Such as "79.1% compute, 13.1% tensor": the job's path by `heading`, the largest first.
std::string shares_by(const RunSummary& run, std::size_t job, std::string PathPart::*heading) {
  constexpr double least_shown = 0.05;
  std::vector<std::pair<std::string, double>> sums;
  double all = 0;
  for (const PathPart& part : run.critical_paths) {
    if (part.job != job) continue;
    all += static_cast<double>(part.time_ns);
    auto sum = std::ranges::find(sums, part.*heading, [](const auto& one) { return one.first; });
    if (sum == sums.end()) sum = sums.emplace(sum, part.*heading, 0);
    sum->second += static_cast<double>(part.time_ns);
  }
  std::ranges::stable_sort(sums, {}, [](const auto& one) { return -one.second; });
  std::vector<std::string> shares;
  for (const auto& [name, ns] : sums) {
    if (!name.empty() && 100 * ns / all >= least_shown)
      shares.push_back(fmt::format("{:.1f}% {}", 100 * ns / all, name));
  }
  return fmt::format("{}", fmt::join(shares, ", "));
}

std::string straggler_line(const JobSummary& job) {
  constexpr double least_shown = 0.05;
  if (job.straggler_excess < least_shown) return {};
  return labelled("  Slowest NPU", fmt::format("{} computes {:.0f}% longer than the quickest of its stage",
                                               job.straggler, 100 * job.straggler_excess));
}

std::string gain_text(double gain) {
  constexpr double least_shown = 0.0005;
  if (std::abs(gain) < least_shown) return "no gain";
  return fmt::format("{:.1f}% {}", 100 * std::abs(gain), gain > 0 ? "shorter" : "longer");
}

std::string outcome_of(const RunSummary& run, const WhatIfSummary& tried) {
  if (run.jobs.size() > 1) return gain_text(tried.gain) + ", as a mean over the jobs";
  return fmt::format("{}, {} a {}", gain_text(tried.gain),
                     format_nanoseconds(static_cast<double>(tried.time_ns[0])),
                     run.servings.empty() ? "step" : "request");
}

}  // namespace

std::string critical_path_lines(const RunSummary& run) {
  constexpr std::size_t most_shown = 4;
  std::string text;
  for (std::size_t job = 0; job < std::min(run.jobs.size(), most_shown); ++job) {
    const std::string parts = shares_by(run, job, &PathPart::part);
    const std::string links = shares_by(run, job, &PathPart::links);
    if (parts.empty()) continue;
    text +=
        labelled("Critical path", (run.jobs.size() > 1 ? printable(run.jobs[job].name) + ": " : "") + parts) +
        (links.empty() ? "" : labelled("  By top tier", links)) + straggler_line(run.jobs[job]);
  }
  return text;
}

std::string what_if_lines(const RunSummary& run) {
  std::string text;
  std::vector<std::string> untried;
  const auto add_line = [&](const std::string& line) {
    text += labelled(text.empty() ? "What if" : "", line);
  };
  for (const WhatIfSummary& one : run.what_ifs) {
    if (!one.changes_anything) {
      untried.push_back(one.change);
    } else {
      add_line(fmt::format("{:<30}{}", one.description,
                           one.time_ns.empty() ? "the run fails" : outcome_of(run, one)));
    }
  }
  if (!untried.empty()) add_line(fmt::format("nothing to change for {}", fmt::join(untried, ", ")));
  return text;
}

}  // namespace orrery
