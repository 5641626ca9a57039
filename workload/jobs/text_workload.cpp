#include <fmt/core.h>

#include "support/units.h"
#include "support/warnings.h"
#include "workload/jobs/job_kinds.h"
#include "workload/layers/layer_loop.h"
#include "workload/script/scripted_work.h"

namespace orrery {
namespace {

/// SimAI's header describes a whole job, of which the file is one stage.
void warn_of_job_size(const LayerFile& file, std::uint32_t npus) {
  const std::uint32_t stages = file.pipeline_stages;
  if (stages > 1) {
    WarningScope::add(fmt::format(
        "{}: describes one of {} pipeline stages. As in SimAI's packet mode, all NPUs run it, "
        "with no traffic between stages and no bubble; "
        "by SimAI's formula the bubble adds {:.1f}% to the time of the layers",
        file.header.text(), stages, 100.0 * (stages - 1) / file.micro_batches / file.virtual_stages));
  }
  if (file.npus > 0 && file.npus != npus && file.npus != std::uint64_t{npus} * stages) {
    WarningScope::add(
        fmt::format("{}: was written for {} GPUs but runs on {}, which changes its data-parallel groups",
                    file.header.text(), file.npus, counted(npus, "NPU")));
  }
}

/// A file of layers, in the format of ASTRA-sim 1.0 or of SimAI.
class TextWorkload final : public ScriptedWork {
  Key key() override {
    using enum Dialect;
    const auto read_path = [this](const Value& given) {
      if (!given.is_map()) path_ = locate_file(given);
    };
    return Key("text-workload", "a path, or a map", read_path, Default::required(),
               "Layers in the text format of ASTRA-sim 1.0, SimAI or AICB")
        .with_parts(
            {Key("file", path_, Format<std::string>{"a path", locate_file}, Default::required(),
                 "One step is one pass over it"),
             Key("dialect", dialect_,
                 as::choice<Dialect>({{"auto", automatic}, {"astra-sim", astra_sim}, {"simai", simai}}),
                 "auto", "Whose rules it follows")});
  }

  void write_step(ScriptWriter& writer) override {
    const LayerFile file = read_layer_file(path_, dialect_);
    dialect_ = file.dialect;
    warn_of_job_size(file, job().npus);
    write_layer_loop(file, job(), writer);
  }

  std::string path_;
  Dialect dialect_{};
};

}  // namespace

JobKind text_workload_kind() { return {"text-workload", std::make_unique<TextWorkload>}; }

}  // namespace orrery
