#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "workload/gpus/gpu.h"
#include "workload/job_registry.h"
#include "workload/models/architecture.h"
#include "workload/training/software.h"

namespace orrery {

enum class PipelineSchedule : std::uint8_t { gpipe, one_f_one_b, interleaved, zero_bubble, dualpipe };
enum class Recompute : std::uint8_t { none, selective, full };

/// How a model and a batch are divided among a job's GPUs, in Megatron-LM's terms.
struct ParallelLayout {
  std::uint32_t tensor = 1;
  std::uint32_t context = 1;
  std::uint32_t pipeline = 1;
  std::uint32_t data = 1;
  /// The experts are laid out anew over the GPUs of a stage.
  std::uint32_t expert = 1;
  std::uint32_t expert_tensor = 1;
  /// Every kind of parallelism, the one whose members are neighbours first.
  std::vector<ParallelKind> order;
  bool splits_sequence = true;

  std::uint32_t zero = 1;
  /// The GPUs over which ZeRO divides the state.
  std::uint32_t shard_group = 1;
  bool reshards = true;

  PipelineSchedule schedule = PipelineSchedule::one_f_one_b;
  std::uint32_t virtual_stages = 1;
  /// By chunk: the model is cut into `chunks()` consecutive ones, which go to the stages in turn.
  std::vector<std::uint32_t> chunk_layers;

  [[nodiscard]] std::uint32_t chunks() const { return pipeline * virtual_stages; }
  [[nodiscard]] std::uint32_t stage_width() const { return tensor * context * data; }
  [[nodiscard]] std::uint32_t gpus() const { return stage_width() * pipeline; }
  [[nodiscard]] std::uint32_t expert_data() const { return stage_width() / expert / expert_tensor; }
  /// Whether each micro-batch gathers the weights, and reduces the gradients.
  [[nodiscard]] bool shards_weights() const { return zero >= 3 && reshards; }
  [[nodiscard]] bool shards_gradients() const { return zero >= 2 && reshards; }
};

/// All that a `training` job is made from.
struct TrainingSetup {
  Architecture model;
  Gpu gpu;
  Software software;
  ParallelLayout layout;

  std::uint32_t sequence = 1;
  std::uint32_t global_batch = 1;
  std::uint32_t micro_batch = 1;
  /// Of the whole training; 0 if unknown.
  double tokens = 0;

  Precision precision = Precision::bf16;
  bool is_mxfp8 = false;
  std::uint32_t gradient_bytes = 2;
  Recompute recompute = Recompute::none;
  bool fuses_attention = true;
  bool fuses_experts = false;
  double expert_imbalance = 1;
  bool deduplicates_tokens = true;
  bool merges_collectives = true;

  NominalLinks links;
  /// Off where a hardware profile has the costs of collectives already.
  bool charges_collectives = true;
  double jitter = 0;

  /// In a step, on each replica.
  [[nodiscard]] std::uint32_t micro_batches() const { return global_batch / micro_batch / layout.data; }
  /// Of one micro-batch, on one tensor-parallel group.
  [[nodiscard]] double local_tokens() const {
    return static_cast<double>(sequence) * micro_batch / layout.context;
  }

  /// The map under a job's `training`.
  KeyTable keys(const JobOutline& job);
};

/// Gives `layers` to `chunks`. If they do not divide, the embeddings and the logits count as a layer each, as
/// in Llama 3's pipeline. There must be at least `chunks - 2`.
std::vector<std::uint32_t> balanced_chunks(std::uint32_t layers, std::uint32_t chunks);

}  // namespace orrery
