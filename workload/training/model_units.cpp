#include "workload/training/model_units.h"

namespace orrery {

ModelUnits::ModelUnits(const TrainingSetup& setup) : setup_(setup), firsts_{0} {
  std::uint32_t end = 1;
  for (const std::uint32_t layers : setup.layout.chunk_layers) firsts_.push_back(end += layers);
  ++firsts_.back();
  kinds_.push_back({UnitKind::Role::embeddings});
  for (std::uint32_t layer = 0; layer < setup.model.layers; ++layer)
    kinds_.push_back({UnitKind::Role::layer, setup.model.kind_of(layer)});
  kinds_.push_back({UnitKind::Role::logits});
}

HeldWeights ModelUnits::weights_of(std::uint32_t unit) const {
  const Architecture& model = setup_.model;
  const ParallelLayout& layout = setup_.layout;
  const double table = model.embedding_parameters() / layout.tensor;
  if (kinds_[unit].role == UnitKind::Role::embeddings)
    return {table + static_cast<double>(model.learned_positions) * model.hidden};
  // The last stage of a pipeline keeps a copy of tied embeddings.
  if (kinds_[unit].role == UnitKind::Role::logits)
    return {model.ties_embeddings && layout.pipeline == 1 ? 0 : table};
  const ParameterCounts counts = model.parameters_of(kinds_[unit].layer);
  return {counts.split / layout.tensor + counts.copied,
          counts.of_experts / layout.expert / layout.expert_tensor};
}

std::vector<std::uint32_t> ModelUnits::units_of_stage(std::uint32_t stage) const {
  const ParallelLayout& layout = setup_.layout;
  std::vector<std::uint32_t> units;
  const auto add_chunk = [&](std::uint32_t chunk) {
    for (std::uint32_t unit = firsts_[chunk]; unit < firsts_[chunk + 1]; ++unit) units.push_back(unit);
  };
  for (std::uint32_t chunk = stage; chunk < layout.chunks(); chunk += layout.pipeline) add_chunk(chunk);
  if (layout.schedule == PipelineSchedule::dualpipe) add_chunk(layout.pipeline - 1 - stage);
  return units;
}

}  // namespace orrery
