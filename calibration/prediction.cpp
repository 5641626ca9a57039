#include "calibration/prediction.h"

#include <fmt/core.h>

#include "partitions/model.h"
#include "simulation/inputs/scenario/scenario.h"

namespace orrery {
namespace {

double predict(const Ranks& ranks, const Profile& profile, const Measurement& row) {
  const auto dimension = [](std::uint32_t size, double rate) {
    return fmt::format("{{shape: switch, size: {}, bandwidth: {}GB/s, latency: {}ns}}", size, rate,
                       Profile::link_latency_ns);
  };
  std::string dimensions = dimension(row.gpus / row.servers, profile.scale_up_bytes_per_ns);
  if (row.servers > 1) dimensions += ", " + dimension(row.servers, profile.scale_out_bytes_per_ns);
  const std::string scenario = fmt::format(
      "network: {{backend: analytical, topology: {{type: dimensions, dimensions: [{}]}}}}\n"
      "jobs: [{{phases: [{{collective: {}, size: {}, barrier: off}}]}}]\nsystem:\n protocols:\n{}",
      dimensions, name_of(row.kind), gathers(row.kind) ? std::max<Bytes>(row.bytes / row.gpus, 1) : row.bytes,
      profile.protocols);

  Warnings warnings;
  Configuration configuration;
  ranks.agree(
      [&] { configuration = read_scenario(parse_yaml(scenario, "the fitted profile"), {}, warnings); });
  Model model(ranks, configuration, warnings);
  model.run({});
  if (model.has_unfinished_npus())
    throw SharedError(ExitCode::failure, "internal error: a prediction stalled");
  Instant last;
  for (const NpuId npu : model.own_npus()) last = std::max(last, model.finish_time(npu));
  return Duration::from_ps(ranks.greatest(last.ps())).ns();
}

}  // namespace

double Predictor::nanoseconds(const Measurement& row) {
  const auto [known, is_new] = known_.try_emplace({row.servers, row.gpus, row.kind, row.bytes});
  if (is_new) known->second = predict(ranks_, profile_, row);
  return known->second;
}

}  // namespace orrery
