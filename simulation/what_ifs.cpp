#include "simulation/what_ifs.h"

#include <algorithm>
#include <array>
#include <filesystem>
#include <optional>
#include <utility>

#include "simulation/inputs/load_configuration.h"
#include "simulation/outcome.h"
#include "simulation/results/hdf5_file.h"
#include "simulation/results/job_report.h"
#include "simulation/results/serving_report.h"
#include "simulation/results/table_gatherer.h"
#include "simulation/run_control.h"
#include "support/text/text.h"

namespace orrery {
namespace {

/// A change to the links or to the jobs. Each returns whether it found anything to change.
struct WhatIf {
  const char* name;
  const char* description;
  bool (*edit_links)(TopologyDesign&);
  bool (*edit_job)(JobDescription&);
};

template <bool OfScaleUp>
bool double_rates(TopologyDesign& design) {
  bool has_changed = false;
  design.for_each_link([&](LinkSpec& link, bool is_scale_up) {
    if (is_scale_up != OfScaleUp) return;
    link.bytes_per_ns *= 2;
    has_changed = true;
  });
  return has_changed;
}

bool remove_latency(TopologyDesign& design) {
  bool has_changed = false;
  design.for_each_link([&](LinkSpec& link, bool /*is_scale_up*/) {
    has_changed = std::exchange(link.latency_ns, 0) > 0 || has_changed;
  });
  return has_changed;
}

bool remove_jitter(JobDescription& job) {
  job.noise.ignores_jitter = true;
  return job.noise.jitter > 0 || job.work->traits().has_jitter;
}

bool remove_stragglers(JobDescription& job) {
  const bool had_slowdowns = !std::exchange(job.noise.slowdowns, {}).empty();
  return !std::exchange(job.noise.stragglers, {}).empty() || had_slowdowns;
}

constexpr std::array<WhatIf, 6> all_what_ifs = {
    {{"scale-up", "twice the scale-up bandwidth", double_rates<true>, nullptr},
     {"fabric", "twice the fabric's bandwidth", double_rates<false>, nullptr},
     {"oversubscription", "no oversubscription",
      [](TopologyDesign& design) { return design.remove_oversubscription(); }, nullptr},
     {"latency", "no latency", remove_latency, nullptr},
     {"jitter", "no jitter", nullptr, remove_jitter},
     {"stragglers", "no stragglers", nullptr, remove_stragglers}}};

std::vector<std::int64_t> times_of_jobs(const std::vector<JobSummary>& jobs,
                                        const std::vector<ServingSummary>& servings) {
  std::vector<std::int64_t> times;
  times.reserve(jobs.size());
  for (const JobSummary& job : jobs) times.push_back(job.step_mean_ns);
  for (const ServingSummary& serving : servings) {
    if (serving.job < times.size()) times[serving.job] = serving.latency.mean;
  }
  return times;
}

/// Collective. Nothing if the change finds nothing to change.
std::optional<Configuration> changed_configuration(const Ranks& ranks, const Inputs& inputs,
                                                   const WhatIf& change) {
  bool has_changed = false;
  Warnings dropped;
  Configuration configuration =
      load_configuration(ranks, inputs, ranks.size(), dropped, [&](TopologyDesign& design) {
        has_changed = change.edit_links != nullptr && change.edit_links(design);
      });
  for (JobDescription& job : configuration.jobs)
    has_changed = (change.edit_job != nullptr && change.edit_job(job)) || has_changed;
  return ranks.any(has_changed) ? std::optional(std::move(configuration)) : std::nullopt;
}

/// Collective. Only the root gets the times.
std::vector<std::int64_t> simulate_change(const Ranks& ranks, const Configuration& configuration,
                                          RunObserver& observer) {
  Warnings dropped;
  Model model(ranks, configuration, dropped);
  const RunOptions to_the_end;
  RunControl(to_the_end, observer).run_to_end(model, dropped);
  enforce_laws(model, {}, dropped);
  TableGatherer unwritten(ranks, nullptr);
  const std::vector<JobSummary> jobs = report_jobs(model, unwritten);
  return times_of_jobs(jobs, report_servings(model, unwritten));
}

double mean_gain(const WhatIfSummary& tried) {
  double gain = 0;
  for (std::size_t job = 0; job < tried.time_ns.size(); ++job) {
    if (tried.base_ns[job] > 0)
      gain += 1 - static_cast<double>(tried.time_ns[job]) / static_cast<double>(tried.base_ns[job]);
  }
  return gain / static_cast<double>(std::max<std::size_t>(tried.time_ns.size(), 1));
}

void refuse_pipes(const Inputs& inputs) {
  for (const std::string& path :
       {inputs.scenario, inputs.workload, inputs.system, inputs.network, inputs.groups}) {
    if (std::error_code unknown; std::filesystem::is_fifo(path, unknown))
      throw InputError({path}, "is a pipe, and --what-if reads it for each change; save it as a file");
  }
}

void add_to_results(const Ranks& ranks, const std::vector<WhatIfSummary>& tried, const std::string& path) {
  std::optional<Hdf5File> file;
  ranks.agree([&] {
    if (ranks.is_root()) file.emplace(path, Hdf5File::Start::as_it_is);
  });
  TableGatherer results(ranks, file ? &*file : nullptr);
  results.begin({"what_ifs",
                 {Column::text("change", [&](std::int64_t one) { return tried[one].change; }),
                  Column::text("description", [&](std::int64_t one) { return tried[one].description; }),
                  {"job", "row of jobs"},
                  {"base_ns", "ns"},
                  {"time_ns", "ns"}}});
  for (std::int64_t one = 0; one < std::ssize(tried) && ranks.is_root(); ++one) {
    for (std::int64_t job = 0; job < std::ssize(tried[one].time_ns); ++job)
      results.add((one << 32) | job, {one, one, job, tried[one].base_ns[job], tried[one].time_ns[job]});
  }
  results.end();
  ranks.agree([&] {
    if (file) file->commit();
  });
}

}  // namespace

std::vector<std::string> what_if_names() {
  std::vector<std::string> names;
  names.reserve(all_what_ifs.size());
  for (const WhatIf& change : all_what_ifs) names.emplace_back(change.name);
  return names;
}

WhatIfs::WhatIfs(const Ranks& ranks, const Inputs& inputs, const RunOptions& options)
    : ranks_(ranks), output_(options.output) {
  if (options.what_ifs.empty()) return;
  const std::vector<std::string> names = what_if_names();
  const std::vector<std::string_view> known(names.begin(), names.end());
  for (const std::string& name : options.what_ifs) {
    if (std::ranges::count(names, name) == 0)
      throw SharedError(ExitCode::bad_input,
                        "--what-if: " + in_quotes(name) + " is not a change; " + offer_choices(name, known));
  }
  if (options.until != Instant::never() || !options.checkpoint.empty())
    throw SharedError(
        ExitCode::bad_input,
        "--what-if compares whole runs, and saves no state; leave out --until and --checkpoint");
  ranks.agree([&] { refuse_pipes(inputs); });
  for (const WhatIf& change : all_what_ifs) {
    if (std::ranges::count(options.what_ifs, change.name) == 0) continue;
    Prepared& one = changes_.emplace_back(Prepared{{change.name, change.description}});
    try {
      one.configuration = changed_configuration(ranks, inputs, change);
      one.summary.changes_anything = one.configuration.has_value();
    } catch (const SharedError& fault) {
      one.fault = fault.what();
    }
  }
}

std::vector<WhatIfSummary> WhatIfs::try_all(const RunSummary& base, RunObserver& observer) const {
  std::vector<WhatIfSummary> tried;
  if (changes_.empty()) return tried;
  for (const Prepared& change : changes_) {
    WhatIfSummary& one = tried.emplace_back(change.summary);
    std::string fault = change.fault;
    try {
      if (change.configuration) {
        if (ranks_.is_root()) observer.on_what_if(one.description);
        one.time_ns = simulate_change(ranks_, *change.configuration, observer);
        one.base_ns = times_of_jobs(base.jobs, base.servings);
        if (ranks_.is_root()) one.gain = mean_gain(one);
      }
    } catch (const SharedError& error) {
      fault = error.what();
    }
    if (ranks_.is_root() && !fault.empty())
      observer.on_warning("with " + one.description + ", the run fails: " + fault);
  }
  std::ranges::stable_sort(
      tried, {}, [](const WhatIfSummary& one) { return std::pair(one.time_ns.empty(), -one.gain); });
  add_to_results(ranks_, tried, output_);
  return tried;
}

}  // namespace orrery
