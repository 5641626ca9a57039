#include "simulation/simulation.h"

#include <chrono>
#include <filesystem>
#include <utility>

#include "network/backend_models.h"
#include "partitions/model.h"
#include "simulation/announcer.h"
#include "simulation/checkpoints/checkpoints.h"
#include "simulation/estimates/estimates.h"
#include "simulation/inputs/load_configuration.h"
#include "simulation/outcome.h"
#include "simulation/output_guard.h"
#include "simulation/plan.h"
#include "simulation/results/results_file.h"
#include "simulation/results/timeline_report.h"
#include "simulation/run_control.h"
#include "simulation/visited_directory.h"
#include "simulation/what_ifs.h"

namespace orrery {
namespace {

using Clock = std::chrono::steady_clock;

/// For a run that ends whatever its mice do.
void put_up_with_mice(MiceDescription& mice, Warnings& warnings) {
  if (!mice.objection.empty()) warnings.add(std::exchange(mice.objection, {}));
  mice.patience = Duration::forever();
}

void announce_rings(const Model& model, RunObserver& observer) {
  const std::vector<LogicalDimension>& dimensions = model.system().context().planner.dimensions();
  for (const CollectiveKind kind : {CollectiveKind::all_reduce, CollectiveKind::reduce_scatter,
                                    CollectiveKind::all_gather, CollectiveKind::all_to_all}) {
    const std::vector<AlgorithmChoice>& choices = model.configuration().system.algorithms_for(kind);
    if (is_automatic(choices)) continue;
    std::uint32_t stride = 1;
    for (std::size_t i = 0; i < std::min(choices.size(), dimensions.size()); stride *= dimensions[i++].size) {
      if (choices[i].is_flat) {
        observer.on_ring({model.topology().npu_count(), 1});
        break;
      }
      if (choices[i].name != "doubleBinaryTree") observer.on_ring({dimensions[i].size, stride});
    }
  }
}

void require_saved_state(const BackendModel& backend) {
  if (!backend.saves_state)
    throw SharedError(ExitCode::bad_input,
                      "the " + backend.name + " backend cannot save its state; leave out --checkpoint");
}

/// One run, from its files to its results. Every step is collective.
class Run {
 public:
  /// `saved_in` is the checkpoint that `origin` is from; empty for a new run.
  Run(const Ranks& ranks, const CheckpointHeader& origin, std::string saved_in, const RunOptions& options,
      RunObserver& observer)
      : ranks_(ranks),
        origin_(origin),
        saved_in_(std::move(saved_in)),
        options_(options),
        observer_(observer),
        announcer_(ranks, observer),
        control_(options, observer),
        record_{options.command_line, Clock::now(), 0, {}, arguments_of(origin.inputs)} {}

  RunSummary carry_out() {
    announcer_.after([&] {
      read_inputs();
      build_model();
    });
    if (saved_in_.empty()) announce_estimates();
    if (saved_in_.empty() && ranks_.is_root()) announce_rings(*model_, observer_);
    announcer_.after([&] {
      simulate();
      warn_of_outcome(*model_, warnings());
      enforce_laws(*model_, origin_, warnings());
    });
    return write_outputs();
  }

 private:
  Warnings& warnings() { return announcer_.warnings; }

  void read_inputs() {
    configuration_ = load_configuration(ranks_, origin_.inputs, ranks_.size(), warnings());
    configuration_.network.allows_for_faster_links = origin_.allows_for_faster_links;
    if (options_.until != Instant::never()) put_up_with_mice(configuration_.mice, warnings());
    if (!options_.checkpoint.empty()) require_saved_state(model_of(configuration_.network));
    ranks_.agree([&] {
      if (ranks_.is_root()) check_outputs(origin_.inputs, configuration_, options_, saved_in_);
    });
    control_.note_origin(ranks_, origin_, configuration_);
  }

  void build_model() {
    model_ = std::make_unique<Model>(ranks_, configuration_, warnings());
    if (saved_in_.empty()) return;
    if (origin_.predates_laws()) {
      warnings().add(
          "this run began under an earlier release, whose times up to its checkpoint may hold "
          "faults that are mended now; start it again to be sure of them");
    }
    if (origin_.admits_in_fixed_order) model_->admit_in_fixed_order();
    restore_checkpoint(*model_, saved_in_);
  }

  void announce_estimates() {
    const std::vector<Estimate> estimates = estimate_backends(*model_, options_.until);
    if (ranks_.is_root()) observer_.on_estimates(estimates, configuration_.network.backend);
  }

  void simulate() {
    const Clock::time_point start = Clock::now();
    record_.start_up_seconds = std::chrono::duration<double>(start - record_.started).count();
    control_.run_to_end(*model_, warnings());
    record_.simulating_seconds = std::chrono::duration<double>(Clock::now() - start).count();
  }

  RunSummary write_outputs() {
    record_.warnings = warnings().all();
    record_.has_fronts_and_traffic = origin_.has_fronts_and_traffic;
    RunSummary summary = write_results(*model_, options_.output, record_, observer_);
    if (options_.writes_results_only) return summary;
    model_->network().write_files();
    if (const std::string& prefix = configuration_.system.memory_trace_prefix; !prefix.empty())
      write_memory_traces(*model_, prefix);
    return summary;
  }

  const Ranks& ranks_;
  const CheckpointHeader& origin_;
  std::string saved_in_;
  const RunOptions& options_;
  RunObserver& observer_;
  Announcer announcer_;
  RunControl control_;
  RunRecord record_;
  Configuration configuration_;
  std::unique_ptr<Model> model_;
};

}  // namespace

RunSummary simulate(const Ranks& ranks, const Inputs& inputs, const RunOptions& options,
                    RunObserver& observer) {
  CheckpointHeader origin;
  origin.inputs = inputs;
  origin.has_fronts_and_traffic = true;
  const WhatIfs what_ifs(ranks, inputs, options);
  RunSummary summary = Run(ranks, origin, "", options, observer).carry_out();
  summary.what_ifs = what_ifs.try_all(summary, observer);
  return summary;
}

RunSummary resume(const Ranks& ranks, const std::string& checkpoint, RunOptions& options,
                  RunObserver& observer) {
  namespace fs = std::filesystem;
  if (!options.what_ifs.empty())
    throw SharedError(ExitCode::bad_input,
                      "a run that is resumed cannot try what-ifs; start it anew for those");
  const CheckpointHeader origin = read_checkpoint_header(ranks, checkpoint);
  if (options.until <= origin.time) {
    throw SharedError(ExitCode::bad_input, checkpoint + ": is already at " +
                                               format_nanoseconds(origin.time.since_start().ns()) +
                                               "; give a later --until");
  }
  const fs::path path = fs::weakly_canonical(fs::absolute(checkpoint));
  const fs::path directory = (path.parent_path() / origin.directory).lexically_normal();
  options.output = options.output.empty() ? directory / origin.output : fs::absolute(options.output);
  if (!options.checkpoint.empty()) options.checkpoint = fs::absolute(options.checkpoint);
  const VisitedDirectory visit(ranks, directory);
  require_same_inputs(ranks, origin);
  return Run(ranks, origin, path, options, observer).carry_out();
}

Plan check(const Ranks& ranks, const Inputs& inputs, int planned_ranks, RunObserver& observer) {
  Announcer announcer(ranks, observer);
  Plan plan;
  announcer.after([&] {
    const Configuration configuration = load_configuration(ranks, inputs, planned_ranks, announcer.warnings);
    if (const MiceDescription& mice = configuration.mice; !mice.objection.empty()) {
      if (mice.start == Instant()) throw SharedError(ExitCode::bad_input, mice.objection);
      announcer.warnings.add(mice.objection);
    }
    Model model(ranks, configuration, announcer.warnings);
    if (planned_ranks > 1) model.survey_traffic(planned_ranks);
    ranks.agree([&] {
      if (ranks.is_root()) plan = make_plan(model, planned_ranks);
    });
    plan.estimates = estimate_backends(model);
  });
  return plan;
}

}  // namespace orrery
