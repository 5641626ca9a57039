#include "simulation/outcome.h"

#include <fmt/core.h>

#include <algorithm>

#include "simulation/laws/laws.h"
#include "simulation/laws/overload.h"

namespace orrery {

void warn_of_outcome(const Model& model, Warnings& warnings) {
  if (model.configuration().system.admission == Admission::automatic &&
      model.system().context().admits_in_fixed_order) {
    warnings.add(
        "members admitted chunks in different orders and would have waited for each other, as in ASTRA-sim, "
        "so the run was repeated with a fixed order that ignores priorities; set 'chunk-admission' to "
        "'fixed' in the system file to skip the first attempt");
  }
  model.network().warn(warnings);
  for (const auto& job : model.jobs()) job->warn(warnings);
  if (model.cut_off() != Instant::never()) return;
  for (const NpuId npu : model.own_npus()) {
    const Mailbox& mailbox = model.network().endpoint(npu).mailbox;
    if (mailbox.empty()) continue;
    const NpuId source = std::ranges::min(mailbox.entries(), {}, &Mailbox::Entry::source).source;
    warnings.add("unreceived",
                 fmt::format("NPU {} never received what NPU {} sent it, and others may be like it; check "
                             "that every send has its receive",
                             npu, source),
                 npu);
    break;
  }
  const auto took_time = [&](NpuId npu) {
    return model.program(npu) != nullptr && model.network().finish_time(npu) > Instant();
  };
  if (!model.any_npu(took_time)) {
    warnings.add(
        "nothing took any time: every NPU finished at 0 ns; check that the workload holds operations with "
        "durations or sizes");
  }
}

void enforce_laws(const Model& model, const CheckpointHeader& origin, Warnings& warnings) {
  if (model.cut_off() != Instant::never()) return;
  warn_of_overload(model, warnings);
  const std::string breach = find_breach_of_laws(model);
  if (breach.empty()) return;
  if (origin.predates_laws())
    return warnings.add("these results are not to be trusted: " + breach + "; start the run again");
  throw SharedError(ExitCode::failure,
                    "internal error: the " + model.configuration().network.backend +
                        " backend broke a physical law, so no results are written: " + breach +
                        "; report this with the inputs, and use another backend meanwhile");
}

}  // namespace orrery
