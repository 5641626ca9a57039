#include "partitions/simulation.h"

#include <algorithm>
#include <chrono>

#include "engine/archive.h"
#include "partitions/model.h"
#include "partitions/results/pending_file.h"
#include "partitions/results/results_file.h"
#include "partitions/stall_report.h"

namespace orrery {
namespace {

using Clock = std::chrono::steady_clock;

void announce(const Ranks& ranks, Warnings& warnings, RunObserver& observer) {
  merge_on_root(ranks, warnings, [](Warnings& all, const Warnings& more) { all.merge(more); });
  if (!ranks.is_root()) return;
  for (const std::string& text : warnings.take_new()) observer.on_warning(text);
}

bool has_stalled(const Model& model) {
  return model.ranks().any(
      std::ranges::any_of(model.own_npus(), [&](NpuId npu) { return model.is_unfinished(npu); }));
}

}  // namespace

RunSummary simulate(const Ranks& ranks, const Inputs& inputs, const RunOptions& options,
                    RunObserver& observer) {
  RunRecord record{options.command_line, Clock::now(), 0, {}};
  Warnings warnings;
  const Configuration configuration = load_configuration(ranks, inputs, warnings);
  announce(ranks, warnings, observer);
  ranks.agree([&] {
    if (ranks.is_root()) const PendingFile trial(options.output);
  });
  Model model(ranks, configuration, warnings);
  announce(ranks, warnings, observer);

  const Clock::time_point start = Clock::now();
  model.run([&] {
    if (ranks.is_root() && observer.wants_progress())
      observer.on_progress({model.engine().now(), model.progress()});
  });
  record.simulating_seconds = std::chrono::duration<double>(Clock::now() - start).count();
  if (has_stalled(model)) throw SharedError(ExitCode::stalled, report_stall(model));

  model.network().warn(warnings);
  announce(ranks, warnings, observer);
  record.warnings = warnings.all();
  return write_results(model, options.output, record, observer);
}

}  // namespace orrery
