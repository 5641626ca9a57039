#include "simulation/results/path_report.h"

#include <algorithm>
#include <array>
#include <tuple>
#include <utility>

#include "engine/sync/broadcast.h"
#include "simulation/critical_path/critical_path.h"
#include "simulation/critical_path/link_tiers.h"
#include "workload/script/script_runner.h"
#include "workload/serving/serving_work.h"

namespace orrery {
namespace {

/// The accounts of a job's last NPU, which stand for the path of a job without fronts.
struct LastNpu {
  Instant finish;
  Duration compute;
  Duration bubble;
  Duration barrier;

  [[nodiscard]] auto order() const { return std::tie(finish, compute, bubble, barrier); }
  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, finish, compute, bubble, barrier);
  }
};

/// The compute times of a stage's NPUs.
struct ComputeRange {
  Duration least = Duration::forever();
  Duration most;
  NpuId slowest = 0;

  void merge(const ComputeRange& more) {
    least = std::min(least, more.least);
    if (std::pair(more.most, slowest) > std::pair(most, more.slowest))
      *this = {least, more.most, more.slowest};
  }
  [[nodiscard]] double excess() const {
    return least > Duration() && most > least ? most.ns() / least.ns() - 1 : 0;
  }
  void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, least, most, slowest); }
};

/// What the ranks know of one job.
struct PathRecord {
  bool is_cut_short = false;
  LastNpu last;
  std::vector<StageFronts::Front> fronts;
  /// Of the steps that those hold.
  Instant start;
  /// By stage.
  std::vector<ComputeRange> computes = {};

  void merge(const PathRecord& more) {
    is_cut_short = is_cut_short || more.is_cut_short;
    if (more.last.order() > last.order()) last = more.last;
    StageFronts::merge(fronts, more.fronts);
    start = std::max(start, more.start);
    for (std::size_t stage = 0; stage < computes.size(); ++stage) computes[stage].merge(more.computes[stage]);
  }
  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, is_cut_short, last, fronts, start, computes);
  }
};

PathRecord own_record_of(const Model& model, std::size_t number) {
  Job& job = *model.jobs()[number];
  const Instant start = model.configuration().jobs[number].start;
  PathRecord record{.last = {}, .fronts = {}, .start = start};
  for (const Program* program : job.programs()) {
    const NpuId npu = program->sys().id();
    record.is_cut_short = record.is_cut_short || model.is_unfinished(npu);
    const NpuTimes& times = program->times();
    const Instant finish = model.finish_time(npu);
    const Duration cpu_alone =
        finish - start - times.idle - times.compute - times.communication + times.overlap;
    const LastNpu own{finish, times.compute + std::clamp(cpu_alone, Duration(), times.cpu),
                      program->waits().bubble, program->waits().barrier};
    if (own.order() > record.last.order()) record.last = own;
  }
  if (job.fronts() == nullptr) return record;
  record.fronts = job.fronts()->by_stage();
  record.computes.resize(record.fronts.size());
  for (const Program* program : job.programs()) {
    const Duration time = program->times().compute;
    record.computes[dynamic_cast<const ScriptRunner&>(*program).stage()].merge(
        {time, time, program->sys().id()});
  }
  const PhaseSpans& spans = *job.phase_spans();
  if (const std::uint32_t step = job.fronts()->first_step(); step > 0 && spans.steps() > 0) {
    for (std::uint32_t phase = 0; phase < spans.names().size(); ++phase)
      record.start = std::max(record.start, spans.at(step - 1, phase).last);
  }
  return record;
}

PathTimes path_of_last_npu(const PathRecord& record) {
  using enum PathCause::Part;
  const LastNpu& last = record.last;
  return {{{compute}, last.compute},
          {{bubble}, last.bubble},
          {{stragglers}, last.barrier},
          {{communication}, last.finish - record.start - last.compute - last.bubble - last.barrier}};
}

struct ScheduledPass {
  std::int64_t job;
  PassMark mark;
  Instant start;
  Instant end;
};

/// On the root: the rows of both tables.
struct PathTables {
  std::vector<PathPart> parts;
  std::vector<ScheduledPass> passes;

  void add_job(const Model& model, std::size_t job, PathRecord& record) {
    const StageFronts* own = model.jobs()[job]->fronts();
    if (own == nullptr) return add_parts(model, job, path_of_last_npu(record), 1);
    const Script& script = own->script();
    JobFronts fronts{model.configuration().jobs[job],
                     script,
                     model.wiring(),
                     model.configuration().system.compute_scale,
                     std::move(record.fronts),
                     script.steps - own->first_step(),
                     record.start};
    const std::vector<StageCourse> courses = courses_of_stages(fronts);
    add_parts(model, job, critical_path_through(courses, record.start), fronts.steps);
    if (courses.size() == 1) return;
    for (const PassMark& mark : script.passes) {
      const std::vector<Instant>& reached = courses[mark.stage].reached;
      if (mark.end > mark.first)
        passes.push_back({static_cast<std::int64_t>(job), mark, reached[mark.first], reached[mark.end]});
    }
  }

  void add_parts(const Model& model, std::size_t job, const PathTimes& path, std::uint32_t steps) {
    const auto first = std::ssize(parts);
    for (const auto& [cause, time] : path) {
      const std::string part(name_of(cause.part));
      const std::string links =
          cause.tier != PathCause::no_tier ? name_of_tier(model.wiring(), cause.tier) : "";
      // A server and its rack may be tiers of one name.
      const bool is_known =
          std::ssize(parts) > first && parts.back().part == part && parts.back().links == links;
      if (!is_known && time.whole_ns() >= steps) parts.push_back({job, part, links, time.whole_ns() / steps});
      if (is_known) parts.back().time_ns += time.whole_ns() / steps;
    }
    std::stable_sort(parts.begin() + first, parts.end(),
                     [](const PathPart& one, const PathPart& other) { return one.time_ns > other.time_ns; });
  }
};

void write_parts(const std::vector<PathPart>& parts, TableSink& results) {
  results.begin({"critical_path",
                 {{"job", "row of jobs"},
                  Column::text("part", [&](std::int64_t row) { return parts[row].part; }),
                  Column::text("links", [&](std::int64_t row) { return parts[row].links; }),
                  {"time_ns", "ns"}}});
  for (std::int64_t row = 0; row < std::ssize(parts); ++row)
    results.add(row, {static_cast<std::int64_t>(parts[row].job), row, row, parts[row].time_ns});
  results.end();
}

void write_schedule(const std::vector<ScheduledPass>& passes, TableSink& results) {
  static constexpr std::array kinds = {"forward", "backward", "input gradient", "weight gradient",
                                       "optimizer"};
  results.begin({"schedule",
                 {{"job", "row of jobs"},
                  {"stage", "stages"},
                  Column::text("pass", [](std::int64_t kind) { return std::string(kinds.at(kind)); }),
                  {"chunk", "chunks"},
                  {"micro_batch", "micro-batches"},
                  {"start_ns", "ns"},
                  {"end_ns", "ns"}}});
  std::int64_t row = 0;
  for (const auto& [job, mark, start, end] : passes) {
    results.add(row++, {job, mark.stage, static_cast<std::int64_t>(mark.kind), mark.chunk, mark.micro_batch,
                        start.whole_ns(), end.whole_ns()});
  }
  results.end();
}

}  // namespace

void report_critical_paths(const Model& model, TableSink& results, RunSummary& summary) {
  std::vector<PathRecord> records;
  for (std::size_t job = 0; job < model.jobs().size(); ++job) records.push_back(own_record_of(model, job));
  merge_on_root(model.ranks(), records,
                [](std::vector<PathRecord>& all, const std::vector<PathRecord>& more) {
                  for (std::size_t job = 0; job < all.size(); ++job) all[job].merge(more[job]);
                });
  PathTables tables;
  model.ranks().agree([&] {
    for (std::size_t job = 0; job < records.size() && model.ranks().is_root(); ++job) {
      if (!records[job].is_cut_short && serving::ServingWork::of(model.configuration().jobs[job]) == nullptr)
        tables.add_job(model, job, records[job]);
    }
  });
  write_parts(tables.parts, results);
  if (model.ranks().any(!tables.passes.empty())) write_schedule(tables.passes, results);
  summary.critical_paths = tables.parts;
  for (std::size_t job = 0; job < summary.jobs.size(); ++job) {
    if (records[job].computes.empty()) continue;
    const ComputeRange widest = std::ranges::max(records[job].computes, {}, &ComputeRange::excess);
    summary.jobs[job].straggler = widest.slowest;
    summary.jobs[job].straggler_excess = widest.excess();
  }
}

}  // namespace orrery
