#include "partitions/run_control.h"

#include <fmt/core.h>

#include <filesystem>

#include "engine/support/text.h"
#include "partitions/checkpoints/checkpoints.h"

namespace orrery {

void RunControl::note_origin(const Ranks& ranks, const CheckpointHeader& origin,
                             const Configuration& configuration) {
  namespace fs = std::filesystem;
  if (options_.checkpoint.empty()) return;
  ranks.agree([&] {
    if (!ranks.is_root()) return;
    const fs::path checkpoint = fs::weakly_canonical(fs::absolute(options_.checkpoint));
    header_.inputs = origin.inputs;
    header_.first_format = origin.first_format;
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

void RunControl::pulse(Model& model) {
  if (model.ranks().is_root() && observer_.wants_progress())
    observer_.on_progress({model.engine().now(), model.progress()});
  const bool is_due = options_.checkpoint_every > 0 && seconds() >= latest_saved_ + options_.checkpoint_every;
  if (!options_.checkpoint.empty() && (is_due || must_stop())) model.engine().stop_soon();
}

bool RunControl::run(Model& model) {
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
