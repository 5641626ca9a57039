#include "workload/layers/layer_groups.h"

#include <fmt/core.h>

#include <numeric>

#include "support/units.h"

namespace orrery {
namespace {

/// As in Megatron-LM: tensor-parallel groups are consecutive NPUs, and expert-parallel ones take the same
/// place in consecutive tensor-parallel ones.
GroupShape sized_groups(const LayerFile& file, const LayerStage& stage, bool is_of_weights,
                        std::uint32_t npus) {
  const std::uint32_t tensor = file.tensor_parallel;
  const std::uint32_t experts = stage.group == LayerStage::Group::usual ? 1 : file.expert_parallel;
  if (npus % (std::uint64_t{tensor} * experts) != 0) {
    throw InputError(
        file.header,
        fmt::format(
            "{} do not divide into groups of {} (model_parallel_NPU_group{}); change the header, or run it "
            "on a multiple of that",
            counted(npus, "NPU"), std::uint64_t{tensor} * experts, experts > 1 ? " times ep" : ""));
  }
  if (stage.group == LayerStage::Group::experts) return {"ep", experts, tensor};
  if (stage.group == LayerStage::Group::expert_replicas)
    return {"dp-ep", npus / tensor / experts, tensor * experts};
  return is_of_weights ? GroupShape{"dp", npus / tensor, tensor} : GroupShape{"tp", tensor, 1};
}

}  // namespace

bool has_sized_groups(const LayerFile& file) {
  return file.parallelism == Parallelism::transformer ||
         file.parallelism == Parallelism::recomputing_transformer;
}

std::optional<GroupShape> groups_of(const LayerFile& file, std::size_t layer, Layer::Stage stage,
                                    const JobOutline& job) {
  const LayerStage& given = file.layers[layer].stages[stage];
  const bool is_of_weights = stage == Layer::weight_gradient;
  if (has_sized_groups(file) || given.group != LayerStage::Group::usual)
    return sized_groups(file, given, is_of_weights, job.npus);

  const GroupShape all{"all", job.npus, 1};
  const std::uint32_t inner = std::gcd(job.first_level, job.npus);
  const GroupShape first{"first dimension", inner, 1};
  const GroupShape others{other_dimensions, job.npus / inner, inner};
  switch (file.layers[layer].parallelism) {
    case Parallelism::model:
    case Parallelism::inference:
      return is_of_weights ? std::nullopt : std::optional(all);
    case Parallelism::data_model:
      return is_of_weights ? others : first;
    case Parallelism::model_data:
      return is_of_weights ? first : others;
    case Parallelism::dlrm:
    case Parallelism::enhanced_dlrm:
      return is_of_weights || layer == 0 ? std::optional(all) : std::nullopt;
    default:
      return is_of_weights ? std::optional(all) : std::nullopt;
  }
}

}  // namespace orrery
