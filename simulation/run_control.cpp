#include "simulation/run_control.h"

#include <fmt/core.h>

#include <filesystem>
#include <optional>

#include "simulation/checkpoints/checkpoints.h"
#include "simulation/checkpoints/file_checksum.h"
#include "simulation/stall_report.h"
#include "support/text/text.h"

namespace orrery {

void RunControl::note_origin(const Ranks& ranks, const CheckpointHeader& origin,
                             const Configuration& configuration) {
  namespace fs = std::filesystem;
  if (options_.checkpoint.empty()) return;
  ranks.agree([&] {
    if (!ranks.is_root()) return;
    const fs::path checkpoint = fs::weakly_canonical(fs::absolute(options_.checkpoint));
    header_.inputs = origin.inputs;
    header_.inputs.preset_keys = configuration.preset_keys;
    header_.inputs.software_keys.clear();
    for (const JobDescription& job : configuration.jobs)
      header_.inputs.software_keys.push_back(job.work->software_keys());
    header_.first_format = origin.first_format;
    header_.has_fronts_and_traffic = origin.has_fronts_and_traffic;
    header_.directory = fs::proximate(fs::current_path(), checkpoint.parent_path());
    header_.output = fs::proximate(fs::absolute(options_.output));
    for (const std::string& path : configuration.files)
      header_.input_checksums[path] = checksum_of_file(path).value_or(0);
  });
}

bool RunControl::must_stop() const {
  return (options_.wall_limit > 0 && seconds() >= options_.wall_limit) ||
         (options_.is_told_to_stop && options_.is_told_to_stop());
}

void RunControl::report_progress(const Model& model) {
  // Measuring progress walks whole programs, so it is limited to about 2% of the wall time.
  constexpr double rest_per_measuring = 50;
  constexpr double least_to_go_by = 0.001;
  const double now = seconds();
  if (now < next_progress_ || !observer_.wants_progress()) return;
  Progress progress{model.engine().now(), model.progress()};
  next_progress_ = now + rest_per_measuring * (seconds() - now);
  if (const double gained = progress.share_done - share_at_start_; gained > least_to_go_by)
    progress.seconds_left = (now - run_began_) / gained * (1 - progress.share_done);
  observer_.on_progress(progress);
}

void RunControl::pulse(Model& model) {
  if (model.ranks().is_root()) report_progress(model);
  const bool is_due = options_.checkpoint_every > 0 && seconds() >= latest_saved_ + options_.checkpoint_every;
  if (!options_.checkpoint.empty() && (is_due || must_stop())) model.engine().stop_soon();
}

// ASTRA-sim's rule for admitting chunks can deadlock. Where it does, there is no answer of ASTRA-sim's to
// match, so the run starts again under a rule that cannot.
void RunControl::run_to_end(Model& model, Warnings& warnings) {
  const auto run_to_rest = [&]() -> std::optional<Stall> {
    if (!run(model) || !model.has_unfinished_npus()) return std::nullopt;
    return report_stall(model);
  };
  std::optional<Stall> stall = run_to_rest();
  if (stall && !stall->is_certain && model.configuration().system.admission == Admission::automatic &&
      model.any_npu([&](NpuId npu) { return model.system().sys(npu).has_queued_phases(); })) {
    model.start_again_in_fixed_order(warnings);
    stall = run_to_rest();
  }
  if (stall) throw SharedError(ExitCode::stalled, stall->report);
}

bool RunControl::run(Model& model) {
  run_began_ = seconds();
  share_at_start_ = model.ranks().is_root() && model.engine().now() > Instant() ? model.progress() : 0;
  if (!options_.checkpoint.empty()) model.engine().keep_in_step();
  while (true) {
    model.engine().stop_at(options_.until);
    model.run([&] { pulse(model); });
    if (!model.engine().has_stopped()) return true;
    if (!options_.checkpoint.empty()) save_checkpoint(model, header_, options_.checkpoint);
    latest_saved_ = seconds();
    if (model.engine().stop_time() == options_.until) {
      model.end_early();
      return false;
    }
    if (model.ranks().any(must_stop())) {
      throw SharedError(ExitCode::stopped,
                        fmt::format("Stopped at {} of simulated time; 'orrery resume' goes on from {}",
                                    format_nanoseconds(model.engine().stop_time().since_start().ns()),
                                    printable(options_.checkpoint)));
    }
  }
}

}  // namespace orrery
