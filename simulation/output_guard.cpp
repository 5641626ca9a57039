#include "simulation/output_guard.h"

#include <fmt/core.h>

#include <algorithm>
#include <span>
#include <vector>

#include "network/backend_models.h"
#include "support/pending_file.h"
#include "support/text/text_file.h"

namespace orrery {
namespace {

struct Output {
  std::string path;
  std::string what;
};

std::vector<Output> outputs_of(const Configuration& configuration, const RunOptions& options) {
  std::vector<Output> outputs = {{options.output, "the results file"}};
  const auto add = [&](const std::string& path, const char* what) {
    if (!path.empty()) outputs.push_back({path, what});
  };
  add(options.checkpoint, "the checkpoint");
  if (options.writes_results_only) return outputs;
  if (model_of(configuration.network).reads("packet")) {
    const RecordingConfig& recording = configuration.network.packet.recording;
    add(recording.completion_file, "FCT_OUTPUT_FILE");
    if (!model_of(configuration.network).reads("flow")) {
      add(recording.pfc_file, "PFC_OUTPUT_FILE");
      add(recording.queue_file, "QLEN_MON_FILE");
    }
  }
  const std::string& prefix = configuration.system.memory_trace_prefix;
  const NpuId traced = prefix.empty() ? 0 : make_topology(configuration.network.topology)->npu_count();
  for (NpuId npu = 0; npu < traced; ++npu) {
    if (const std::string path = fmt::format("{}.{}.json", prefix, npu); npu == 0 || file_exists(path))
      add(path, "a memory trace");
  }
  return outputs;
}

}  // namespace

void check_outputs(const Inputs& inputs, const Configuration& configuration, const RunOptions& options,
                   const std::string& resumed) {
  constexpr std::size_t most_named_singly = 6;
  std::vector<std::string> read(configuration.files.begin(), configuration.files.end());
  if (!inputs.partition.empty()) read.push_back(inputs.partition);
  const std::vector<Output> outputs = outputs_of(configuration, options);
  for (std::size_t i = 0; i < outputs.size(); ++i) {
    const Output& output = outputs[i];
    // There may be a memory trace per NPU, so only the first few outputs get every check. Memory
    // traces have distinct names, and as JSON files cannot be Chakra traces.
    const bool is_named_singly = i < most_named_singly;
    for (const Output& earlier : std::span(outputs).first(std::min(i, most_named_singly))) {
      if (is_same_file(earlier.path, output.path))
        throw InputError({output.path},
                         fmt::format("is {} too; give {} a name of its own", earlier.what, output.what));
    }
    if (is_named_singly) const PendingFile trial(output.path);
    if (!file_exists(output.path)) continue;
    for (const std::string& input : read) refuse_to_overwrite(input, output.path, output.what);
    if (!resumed.empty() && output.path != options.checkpoint)
      refuse_to_overwrite(resumed, output.path, output.what);
    for (const JobDescription& job : configuration.jobs) {
      if (is_named_singly)
        job.work->for_each_input(job.npus, [&](const std::string& input) {
          refuse_to_overwrite(input, output.path, output.what);
        });
    }
  }
}

}  // namespace orrery
