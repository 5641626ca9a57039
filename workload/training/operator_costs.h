#pragma once

#include "workload/training/training_setup.h"

namespace orrery {

/// Some operators' time on the GPU, and how many the host must issue.
struct KernelWork {
  double ns = 0;
  double launches = 0;

  KernelWork operator+(const KernelWork& more) const { return {ns + more.ns, launches + more.launches}; }
};

/// What some operators cost in each pass.
struct OperatorCost {
  KernelWork forward = {};
  KernelWork input_gradient = {};
  KernelWork weight_gradient = {};

  OperatorCost operator+(const OperatorCost& more) const {
    return {forward + more.forward, input_gradient + more.input_gradient,
            weight_gradient + more.weight_gradient};
  }
};

/// The operators of training on one GPU: the kernels of kernel_times.h, at the software's efficiencies.
class OperatorCosts {
 public:
  /// `setup` must outlive this.
  explicit OperatorCosts(const TrainingSetup& setup) : setup_(setup) {}

  /// A linear layer from `inputs` to `outputs` features, in BF16 or in the job's precision.
  [[nodiscard]] OperatorCost linear_in_bf16(double tokens, double inputs, double outputs) const;
  [[nodiscard]] OperatorCost linear(double tokens, double inputs, double outputs) const;
  /// One for each of `experts`, which share the tokens.
  [[nodiscard]] OperatorCost grouped_linear(double experts, double tokens, double inputs,
                                            double outputs) const;
  /// From queries, keys and values to the heads' outputs, for this GPU's part of a micro-batch.
  [[nodiscard]] OperatorCost attention(bool has_window) const;
  /// An operator that reads and writes so many bytes for each of `elements`, in each direction.
  [[nodiscard]] OperatorCost elementwise(double elements, double forward_bytes, double backward_bytes) const;
  /// Adam's step on the `owned` of a GPU's `held` weights.
  [[nodiscard]] double optimizer_ns(double held, double owned) const;

 private:
  [[nodiscard]] OperatorCost products(double count, double tokens, double inputs, double outputs,
                                      Precision precision, double efficiency) const;
  [[nodiscard]] OperatorCost unfused_attention(double heads, double queries) const;

  const TrainingSetup& setup_;
};

/// The key-value heads on one GPU. They are copied where there are fewer than GPUs.
double local_kv_heads(const TrainingSetup& setup);

}  // namespace orrery
