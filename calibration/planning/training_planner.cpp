#include "calibration/planning/training_planner.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <optional>

#include "calibration/planning/megatron.h"
#include "calibration/planning/step_bound.h"
#include "calibration/planning/training_space.h"
#include "calibration/simulate_alone.h"
#include "calibration/steps/rehearsals.h"
#include "support/text/text.h"
#include "workload/training/stage_memory.h"

namespace orrery::planning {
namespace {

std::map<std::string, std::string> layout_cells(const TrainingSetup& setup) {
  constexpr std::array schedules = {"gpipe", "1f1b", "interleaved", "zero-bubble", "dualpipe"};
  constexpr std::array recomputes = {"none", "selective", "full"};
  const ParallelLayout& layout = setup.layout;
  std::map<std::string, std::string> cells = {
      {"schedule", schedules.at(static_cast<std::size_t>(layout.schedule))},
      {"recompute", recomputes.at(static_cast<std::size_t>(setup.recompute))}};
  for (const auto& [column, number] : {std::pair("tensor-parallel", layout.tensor),
                                       {"context-parallel", layout.context},
                                       {"pipeline-parallel", layout.pipeline},
                                       {"data-parallel", layout.data},
                                       {"expert-parallel", layout.expert},
                                       {"expert-tensor-parallel", layout.expert_tensor},
                                       {"virtual-stages", layout.virtual_stages},
                                       {"micro-batch", setup.micro_batch},
                                       {"zero", layout.zero}})
    cells[column] = std::to_string(number);
  return cells;
}

std::string seconds_cell(double seconds) { return fmt::format("{:.9f}", seconds); }

class TrainingPlanner final : public Planner {
 public:
  explicit TrainingPlanner(const Question& question) : question_(question) {
    // One GPU can take any model and batch, whatever its memory, and has no use for keys about groups.
    JobOutline one_gpu = question.outline;
    one_gpu.npus = 1;
    const Value keys = question.keys_with({});
    const Candidate alone = Candidate().with("expert-imbalance", "1").with("global-batch", "1");
    subject_.keys(one_gpu).read(question.keys_with(alone));
    subject_.global_batch = Keys(keys).require("global-batch").count(1, 1U << 30);
  }

  [[nodiscard]] std::string subject() const override {
    return fmt::format("{} on {} {}, with {} of {} a step", subject_.model.name, question_.outline.npus,
                       subject_.gpu.name, counted(subject_.global_batch, "sequence"),
                       counted(subject_.sequence, "token"));
  }

  [[nodiscard]] std::vector<Candidate> candidates() const override {
    return training_layouts(question_, subject_);
  }

  [[nodiscard]] std::vector<std::string> layout_columns() const override {
    std::vector<std::string> columns = {"tensor-parallel", "context-parallel", "pipeline-parallel",
                                        "data-parallel"};
    if (subject_.model.has_experts())
      columns.insert(columns.end(), {"expert-parallel", "expert-tensor-parallel"});
    columns.insert(columns.end(), {"virtual-stages", "schedule", "micro-batch", "zero", "recompute"});
    return columns;
  }

  [[nodiscard]] std::vector<std::string> figure_columns() const override {
    return {"step_seconds",  "estimate_seconds", "bound_seconds", "tokens_per_second_per_gpu", "mfu", "days",
            "compute_share", "bubble_share",     "memory_bytes"};
  }

  [[nodiscard]] std::string launch_arguments(const Candidate& candidate) const override {
    return megatron_arguments(setup_of(candidate));
  }

  // Contention and noise seldom make a step quicker. But an estimate makes every GPU as slow as the busiest
  // expert's.
  [[nodiscard]] double doubt_of_estimates() const override {
    const Value keys = question_.keys_with({});
    return Keys(keys).find("expert-imbalance") != nullptr || question_.pin_of("expert-imbalance") != nullptr
               ? 0.1
               : 0;
  }

 private:
  [[nodiscard]] TrainingSetup setup_of(const Candidate& candidate) const {
    TrainingSetup setup;
    setup.keys(question_.outline).read(question_.keys_with(candidate));
    return setup;
  }

  Finding survey(const Candidate& candidate) override {
    TrainingSetup setup = setup_of(candidate);
    const double bytes = peak_memory_of(setup);
    Finding finding{.cells = layout_cells(setup)};
    finding.cells["memory_bytes"] = fmt::format("{:.0f}", bytes);
    finding.identity = identity_of(setup.keys(question_.outline));
    if (const double room = static_cast<double>(setup.gpu.memory) * (1 - question_.headroom); bytes > room) {
      finding.verdict = Finding::Verdict::does_not_fit;
      finding.cost = bytes;
      finding.remark =
          fmt::format("needs {} of a GPU's {}", format_bytes(static_cast<Bytes>(std::min(bytes, 0x1p63))),
                      format_bytes(setup.gpu.memory));
      return finding;
    }
    StepPlan plan = plan_step(setup);
    if (plan.instructions() > Script::max_instructions)
      throw InputError(question_.outline.place,
                       "a step has too many operations to simulate; lower 'global-batch'");
    if (!bound_) bound_.emplace(machine_.emplace(question_.machine()), question_.job);
    finding.cost = bound_->of(std::move(plan)).ns() / 1e9;
    finding.cells["bound_seconds"] = seconds_cell(finding.cost);
    return finding;
  }

  // Every layer waits for its busiest expert.
  Finding estimate(const Candidate& candidate, const Finding& surveyed) override {
    const TrainingSetup setup = setup_of(candidate);
    StepPlan plan = plan_step(setup);
    scale_work(plan, 1, setup.expert_imbalance);
    if (!rehearsals_) rehearsals_.emplace(question_.machine("analytical"), question_.job);
    const std::vector<StageTimes> times = replay_step(plan, *rehearsals_);
    const double seconds = std::max(times[0].all().ns() / 1e9, surveyed.cost);
    return {.cost = seconds, .cells = {{"estimate_seconds", seconds_cell(seconds)}}};
  }

  Finding simulate(const Candidate& candidate, const Finding& /*estimated*/) override {
    const Configuration configuration = question_.configuration_with(candidate);
    const TrainingSummary step = summary_of_training(
        setup_of(candidate), times_of_stages(*simulate_alone(configuration), question_.job));
    const auto ns = static_cast<double>(step.step_ns);
    return {.cost = ns / 1e9,
            .cells = {{"step_seconds", seconds_cell(ns / 1e9)},
                      {"tokens_per_second_per_gpu", fmt::format("{:.1f}", step.tokens_per_second_per_gpu)},
                      {"mfu", fmt::format("{:.4f}", step.mfu)},
                      {"days", fmt::format("{:.6g}", step.days)},
                      {"compute_share", fmt::format("{:.4f}", static_cast<double>(step.compute_ns) / ns)},
                      {"bubble_share", fmt::format("{:.4f}", static_cast<double>(step.bubble_ns) / ns)}}};
  }

  const Question& question_;
  /// Its layout means nothing.
  TrainingSetup subject_;
  std::optional<Configuration> machine_;
  std::optional<StepBound> bound_;
  std::optional<Rehearsals> rehearsals_;
};

}  // namespace

std::unique_ptr<Planner> make_training_planner(const Question& question) {
  return std::make_unique<TrainingPlanner>(question);
}

}  // namespace orrery::planning
