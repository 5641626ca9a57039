#include "simulation/results/job_report.h"

#include <algorithm>
#include <map>

#include "simulation/results/spread.h"

namespace orrery {
namespace {

using Samples = std::vector<std::int64_t>;

std::int64_t finish_of(const Model& model, Job& job) {
  Instant finish;
  for (const Program* program : job.programs())
    finish = std::max(finish, model.finish_time(program->sys().id()));
  return finish.whole_ns();
}

/// Collective. For each job, the number of steps that all its NPUs have completed; INT64_MAX for a
/// job that was not cut short.
Samples steps_done(const Model& model) {
  Samples done(model.jobs().size(), INT64_MAX);
  for (std::size_t job = 0; job < done.size() && model.cut_off() != Instant::never(); ++job) {
    for (const Program* program : model.jobs()[job]->programs()) {
      if (model.is_unfinished(program->sys().id()))
        done[job] = std::min<std::int64_t>(done[job], program->steps_done());
    }
    done[job] = model.ranks().least(done[job]);
  }
  return done;
}

/// A step ends when its last NPU finishes it, and starts at the end of the previous step. Returns
/// each job's step durations.
std::vector<Samples> report_steps(const Model& model, const Samples& done, TableSink& results) {
  const std::vector<JobDescription>& jobs = model.configuration().jobs;
  std::vector<Samples> durations(jobs.size());
  std::int64_t previous_end = 0;
  const auto complete = [&](std::int64_t /*key*/, std::span<std::int64_t> row) {
    row[2] = durations[row[0]].empty() ? jobs[row[0]].start.whole_ns() : previous_end;
    previous_end = row[3] = std::max(row[2], row[3]);
    durations[row[0]].push_back(row[3] - row[2]);
  };
  results.begin(
      {"steps", {{"job", "row of jobs"}, {"step", "steps"}, {"start_ns", "ns"}, {"end_ns", "ns"}}, complete});
  for (std::int64_t job = 0; job < std::ssize(jobs); ++job) {
    const PhaseSpans* spans = model.jobs()[job]->phase_spans();
    if (spans == nullptr && done[job] > 0)
      results.add(job << 32, {job, 0, 0, finish_of(model, *model.jobs()[job])});
    for (std::uint32_t step = 0; spans != nullptr && step < spans->steps() && step < done[job]; ++step) {
      Instant end;
      for (std::uint32_t phase = 0; phase < spans->names().size(); ++phase)
        end = std::max(end, spans->at(step, phase).last);
      results.add((job << 32) | step, {job, step, 0, end.whole_ns()});
    }
  }
  results.end();
  return durations;
}

void report_phases(const Model& model, const Samples& done, TableSink& results) {
  std::map<std::int64_t, Samples> durations;
  const auto complete = [&](std::int64_t /*key*/, std::span<std::int64_t> row) {
    durations[(row[0] << 32) | row[2]].push_back(row[4] - row[3]);
  };
  results.begin({"phases",
                 {{"job", "row of jobs"},
                  {"step", "steps"},
                  {"phase", "phases"},
                  {"start_ns", "ns", Merge::least},
                  {"end_ns", "ns"}},
                 complete});
  for (std::int64_t job = 0; job < std::ssize(model.jobs()); ++job) {
    const PhaseSpans* spans = model.jobs()[job]->phase_spans();
    const std::size_t phases = spans != nullptr ? spans->names().size() : 0;
    for (std::uint32_t i = 0; phases > 0 && i < spans->steps() * phases; ++i) {
      const auto [step, phase] = std::pair<std::uint32_t, std::uint32_t>(i / phases, i % phases);
      const PhaseSpans::Span& span = spans->at(step, phase);
      if (!span.is_empty() && step < done[job])
        results.add((job << 32) | i, {job, step, phase, span.first.whole_ns(), span.last.whole_ns()});
    }
  }
  results.end();

  const auto name = [&](std::int64_t key) {
    return model.jobs()[key >> 32]->phase_spans()->names()[static_cast<std::uint32_t>(key)];
  };
  results.begin({"phase_summary",
                 {{"job", "row of jobs"},
                  {"phase", "phases"},
                  Column::text("name", name),
                  {"mean_ns", "ns"},
                  {"p95_ns", "ns"},
                  {"p99_ns", "ns"}}});
  for (const auto& [key, samples] : durations) {
    const Spread spread = spread_of(samples);
    results.add(key, {key >> 32, static_cast<std::uint32_t>(key), key, spread.mean, spread.p95, spread.p99});
  }
  results.end();
}

}  // namespace

std::vector<JobSummary> report_jobs(const Model& model, TableSink& results) {
  const std::vector<JobDescription>& jobs = model.configuration().jobs;
  const Samples done = steps_done(model);
  const std::vector<Samples> step_times = report_steps(model, done, results);
  report_phases(model, done, results);

  std::vector<JobSummary> summaries;
  const auto complete = [&](std::int64_t job, std::span<std::int64_t> row) {
    const Spread spread = step_times[job].empty() ? Spread() : spread_of(step_times[job]);
    row[4] = std::ssize(step_times[job]);
    row[5] = spread.mean;
    row[6] = spread.p95;
    row[7] = spread.p99;
    summaries.push_back({jobs[job].name, row[3], row[4], spread.mean, spread.p99});
  };
  results.begin({"jobs",
                 {Column::text("name", [&](std::int64_t job) { return jobs[job].name; }),
                  {"npus", "NPUs"},
                  {"start_ns", "ns"},
                  {"finish_ns", "ns"},
                  {"steps", "steps"},
                  {"step_mean_ns", "ns"},
                  {"step_p95_ns", "ns"},
                  {"step_p99_ns", "ns"}},
                 complete});
  for (std::int64_t job = 0; job < std::ssize(jobs); ++job) {
    results.add(job, {job, jobs[job].npus, jobs[job].start.whole_ns(), finish_of(model, *model.jobs()[job]),
                      0, 0, 0, 0});
  }
  results.end();
  return summaries;
}

void report_flows(const Model& model, TableSink& results) {
  constexpr std::int64_t mice = -1;
  const auto has_flows = [](const JobDescription& job) { return job.work->traits().has_flows; };
  if (model.mice() == nullptr && std::ranges::none_of(model.configuration().jobs, has_flows)) return;

  std::map<std::int64_t, Samples> times;
  results.begin(
      {"flows",
       {{"job", "row of jobs"},
        {"source", "NPU"},
        {"destination", "NPU"},
        {"bytes", "B"},
        {"start_ns", "ns"},
        {"fct_ns", "ns"},
        Column::real("slowdown", "ratio")},
       [&](std::int64_t /*key*/, std::span<std::int64_t> row) { times[row[0]].push_back(row[5]); }});
  for (const NpuId npu : model.own_npus()) {
    std::int64_t key = std::int64_t{npu} << 32;
    const auto add = [&](std::int64_t job, std::span<const FlowRecord> flows) {
      for (const FlowRecord& flow : flows) {
        if (flow.end == Instant::never()) continue;
        const double unloaded_ns =
            model.network().unloaded_time({npu, flow.destination, flow.tag, flow.bytes}).ns();
        results.add(key++, {job, npu, flow.destination, static_cast<std::int64_t>(flow.bytes),
                            flow.start.whole_ns(), (flow.end - flow.start).whole_ns(),
                            bits_of(unloaded_ns > 0 ? (flow.end - flow.start).ns() / unloaded_ns : 1.0)});
      }
    };
    if (model.program(npu) != nullptr) add(model.job_of(npu), model.program(npu)->flows());
    if (model.mice() != nullptr) add(mice, model.mice()->flows_of(npu));
  }
  results.end();

  results.begin({"flow_summary",
                 {{"job", "row of jobs"},
                  {"count", "flows"},
                  {"mean_ns", "ns"},
                  {"p50_ns", "ns"},
                  {"p95_ns", "ns"},
                  {"p99_ns", "ns"}}});
  for (const auto& [job, samples] : times) {
    const Spread spread = spread_of(samples);
    results.add(job, {job, std::ssize(samples), spread.mean, spread.p50, spread.p95, spread.p99});
  }
  results.end();
}

}  // namespace orrery
