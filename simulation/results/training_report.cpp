#include "simulation/results/training_report.h"

#include <algorithm>
#include <numeric>

#include "engine/sync/broadcast.h"
#include "workload/training/model_units.h"
#include "workload/training/rank_groups.h"
#include "workload/training/stage_memory.h"
#include "workload/training/training_work.h"

namespace orrery {
namespace {

/// A sum of durations that is exact in any order, and cannot overflow.
struct LongSum {
  static constexpr std::int64_t unit = std::int64_t{1} << 32;

  std::int64_t units = 0;
  std::int64_t rest = 0;

  void add(Duration time) { merge({time.ps() / unit, time.ps() % unit}); }
  void merge(const LongSum& more) { *this = {units + more.units, rest + more.rest}; }
  [[nodiscard]] Duration over(std::int64_t count) const {
    return Duration::from_ps(static_cast<std::int64_t>((__int128_t{units} * unit + rest) / count));
  }

  void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, units, rest); }
};

std::int64_t whole_count(double count) { return static_cast<std::int64_t>(std::min(count, 0x1p62)); }

/// The columns for the parts of a step, after `first`.
std::vector<Column> with_parts_of_step(std::vector<Column> first) {
  first.insert(first.end(), {{"compute_ns", "ns"}, {"bubble_ns", "ns"}});
  for (const std::string_view kind : parallel_kind_names) first.push_back({std::string(kind) + "_ns", "ns"});
  return first;
}

void write_stage_rows(const TrainingSetup& setup, std::int64_t job, const std::vector<StageTimes>& times,
                      TableSink& results) {
  const std::vector<StageMemory> memory = memory_of_stages(setup);
  const ModelUnits units(setup);
  for (std::uint32_t stage = 0; stage < times.size(); ++stage) {
    const auto is_layer = [&](std::uint32_t unit) {
      return units.kind_of(unit).role == UnitKind::Role::layer;
    };
    const auto& [weights, gradients, optimizer, activations] = memory[stage];
    const auto& [tensor, context, expert, pipeline, data] = times[stage].exposed;
    results.add(
        (job << 32) | stage,
        {job, stage, std::ranges::count_if(units.units_of_stage(stage), is_layer), whole_count(weights),
         whole_count(gradients), whole_count(optimizer), whole_count(activations),
         times[stage].compute.whole_ns(), times[stage].bubble.whole_ns(), tensor.whole_ns(),
         context.whole_ns(), expert.whole_ns(), pipeline.whole_ns(), data.whole_ns()});
  }
}

void write_training_table(const std::vector<TrainingSummary>& summaries, bool is_root, TableSink& results) {
  results.begin(
      {"training",
       with_parts_of_step({{"job", "row of jobs"},
                           Column::text("model", [&](std::int64_t row) { return summaries[row].model; }),
                           Column::text("gpu", [&](std::int64_t row) { return summaries[row].gpu; }),
                           {"parameters", "weights"},
                           {"step_ns", "ns"},
                           Column::real("tokens_per_second_per_gpu", "tokens/s"),
                           Column::real("mfu", "share"),
                           {"tokens", "tokens"},
                           Column::real("days", "days"),
                           {"memory_bytes", "B"},
                           {"capacity_bytes", "B"}})});
  for (std::int64_t row = 0; row < std::ssize(summaries) && is_root; ++row) {
    const TrainingSummary& one = summaries[row];
    const auto [tensor, context, expert, pipeline, data] = one.exposed_ns;
    results.add(row, {static_cast<std::int64_t>(one.job), row, row, whole_count(one.parameters), one.step_ns,
                      bits_of(one.tokens_per_second_per_gpu), bits_of(one.mfu), whole_count(one.tokens),
                      bits_of(one.days), static_cast<std::int64_t>(one.memory),
                      static_cast<std::int64_t>(one.capacity), one.compute_ns, one.bubble_ns, tensor, context,
                      expert, pipeline, data});
  }
  results.end();
}

}  // namespace

Duration StageTimes::all() const { return std::accumulate(exposed.begin(), exposed.end(), compute + bubble); }

std::vector<StageTimes> times_of_stages(const Model& model, std::size_t job) {
  constexpr std::size_t parts = 2 + parallel_kind_names.size();
  const JobDescription& description = model.configuration().jobs[job];
  const TrainingWork& work = *TrainingWork::of(description);
  const ParallelLayout& layout = work.setup().layout;
  const StageMap map = RankGroups::of(layout, work.setup().links.domain).value().stages;
  std::vector<LongSum> sums(parts * layout.pipeline);
  for (const std::uint32_t npu : own_members(description.members(), model.ownership())) {
    const Program& program = *model.program(description.members()[npu]);
    auto sum = sums.begin() + static_cast<std::ptrdiff_t>(parts * map.stage_of(npu));
    (sum++)->add(program.times().compute);
    (sum++)->add(program.waits().bubble + program.waits().barrier);
    for (const Duration exposed : program.exposed_times()) (sum++)->add(exposed);
  }
  merge_everywhere(model.ranks(), sums, [](std::vector<LongSum>& all, const std::vector<LongSum>& more) {
    for (std::size_t i = 0; i < all.size(); ++i) all[i].merge(more[i]);
  });

  const std::int64_t count = std::int64_t{layout.stage_width()} * work.steps();
  std::vector<StageTimes> stages(layout.pipeline);
  auto sum = sums.begin();
  for (StageTimes& stage : stages) {
    stage.compute = (sum++)->over(count);
    stage.bubble = (sum++)->over(count);
    for (Duration& exposed : stage.exposed) exposed = (sum++)->over(count);
  }
  return stages;
}

TrainingSummary summary_of_training(const TrainingSetup& setup, const std::vector<StageTimes>& stages) {
  constexpr double seconds_of_a_day = 86400;
  const auto mean_ns = [&](const auto& part_of) {
    LongSum sum;
    for (const StageTimes& stage : stages) sum.add(std::invoke(part_of, stage));
    return sum.over(std::ssize(stages)).whole_ns();
  };
  TrainingSummary summary{
      .model = setup.model.name, .parameters = setup.model.parameters(), .gpu = setup.gpu.name};
  summary.step_ns = std::max<std::int64_t>(mean_ns(&StageTimes::all), 1);
  const double tokens_per_second =
      static_cast<double>(setup.global_batch) * setup.sequence / static_cast<double>(summary.step_ns) * 1e9;
  summary.tokens_per_second_per_gpu = tokens_per_second / setup.layout.gpus();
  summary.mfu = summary.tokens_per_second_per_gpu * setup.model.flops_per_token(setup.sequence) /
                setup.gpu.peak(setup.precision);
  summary.tokens = setup.tokens > 0 ? setup.tokens : 1e12;
  summary.days = summary.tokens / tokens_per_second / seconds_of_a_day;
  summary.compute_ns = mean_ns(&StageTimes::compute);
  summary.bubble_ns = mean_ns(&StageTimes::bubble);
  for (std::size_t kind = 0; kind < summary.exposed_ns.size(); ++kind)
    summary.exposed_ns.at(kind) = mean_ns([kind](const StageTimes& stage) { return stage.exposed.at(kind); });
  summary.memory = whole_count(peak_memory_of(setup));
  summary.capacity = setup.gpu.memory;
  return summary;
}

std::vector<TrainingSummary> report_trainings(const Model& model, TableSink& results) {
  const std::vector<JobDescription>& jobs = model.configuration().jobs;
  std::vector<TrainingSummary> summaries;
  std::vector<std::vector<StageTimes>> times;
  for (std::size_t job = 0; job < jobs.size(); ++job) {
    const TrainingWork* work = TrainingWork::of(jobs[job]);
    const auto is_cut_short = [&](NpuId npu) {
      return model.job_of(npu) == static_cast<std::int32_t>(job) && model.is_unfinished(npu);
    };
    if (work == nullptr || model.any_npu(is_cut_short)) continue;
    times.push_back(times_of_stages(model, job));
    summaries.emplace_back(summary_of_training(work->setup(), times.back())).job = job;
  }
  if (summaries.empty()) return summaries;

  write_training_table(summaries, model.ranks().is_root(), results);
  results.begin({"stages", with_parts_of_step({{"job", "row of jobs"},
                                               {"stage", "stages"},
                                               {"layers", "layers"},
                                               {"weights_bytes", "B"},
                                               {"gradients_bytes", "B"},
                                               {"optimizer_bytes", "B"},
                                               {"activations_bytes", "B"}})});
  for (std::size_t i = 0; i < summaries.size() && model.ranks().is_root(); ++i) {
    const std::size_t job = summaries[i].job;
    write_stage_rows(TrainingWork::of(jobs[job])->setup(), static_cast<std::int64_t>(job), times[i], results);
  }
  results.end();
  return summaries;
}

}  // namespace orrery
