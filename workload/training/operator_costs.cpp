#include "workload/training/operator_costs.h"

#include <algorithm>

#include "workload/gpus/kernel_times.h"

namespace orrery {

double local_kv_heads(const TrainingSetup& setup) {
  const Architecture& model = setup.model;
  return std::max(static_cast<double>(model.kv_heads) / setup.layout.tensor, 1.0);
}

OperatorCost OperatorCosts::products(double count, double tokens, double inputs, double outputs,
                                     Precision precision, double efficiency) const {
  // A weight's gradient is added to a sum in FP32.
  constexpr double accumulated_bytes = 8;
  const bool is_low = precision != Precision::bf16;
  efficiency *= setup_.software.matmul * (is_low ? setup_.software.low_precision : 1);
  // There are no timings of MXFP8's kernels. This makes Llama 3 405B's steps as much slower than in FP8 as
  // NVIDIA measured.
  constexpr double speed_of_mxfp8 = 0.88;
  if (is_low && setup_.is_mxfp8) efficiency *= speed_of_mxfp8;
  const auto product = [&](double m, double n, double k, double result_bytes) {
    return KernelWork{matmul_ns(setup_.gpu, {m, n, k, count, precision, result_bytes}) / efficiency,
                      setup_.fuses_experts ? 1 : count};
  };
  const OperatorCost cost = {product(tokens, outputs, inputs, 2), product(tokens, inputs, outputs, 2),
                             product(inputs, outputs, tokens, accumulated_bytes)};
  if (!is_low) return cost;
  // Inputs and gradients are read in BF16, and written both as they are and transposed.
  const double cast_bytes = 2 + 2 * bytes_of(precision);
  return cost + elementwise(count * tokens, inputs * cast_bytes, outputs * cast_bytes);
}

OperatorCost OperatorCosts::linear_in_bf16(double tokens, double inputs, double outputs) const {
  return products(1, tokens, inputs, outputs, Precision::bf16, 1);
}

OperatorCost OperatorCosts::linear(double tokens, double inputs, double outputs) const {
  return products(1, tokens, inputs, outputs, setup_.precision, 1);
}

OperatorCost OperatorCosts::grouped_linear(double experts, double tokens, double inputs,
                                           double outputs) const {
  return products(experts, tokens / experts, inputs, outputs, setup_.precision,
                  setup_.software.expert_matmul);
}

OperatorCost OperatorCosts::attention(bool has_window) const {
  // The backward kernel has five products to the forward one's two (Dao, 2023).
  constexpr double backward_factor = 2.5;
  const Architecture& model = setup_.model;
  const double sequence = setup_.sequence;
  const double heads = static_cast<double>(model.heads) / setup_.layout.tensor * setup_.micro_batch;
  const double queries = sequence / setup_.layout.context;
  if (!setup_.fuses_attention) return unfused_attention(heads, queries);
  const double window = has_window ? std::min<double>(model.window, sequence) : sequence;
  const double ns =
      attention_ns(setup_.gpu, {heads, local_kv_heads(setup_) * setup_.micro_batch, queries,
                                window * (1 - window / sequence / 2), static_cast<double>(model.head_size),
                                static_cast<double>(model.value_size())}) /
      setup_.software.attention;
  // Ring attention runs a kernel on the keys of each GPU.
  const double launches = setup_.layout.context;
  return {{ns, launches}, {backward_factor * ns, launches}};
}

// A mask saves nothing here: the whole square of scores is written, and read again.
OperatorCost OperatorCosts::unfused_attention(double heads, double queries) const {
  const Architecture& model = setup_.model;
  const double keys = setup_.sequence;
  const auto product = [&](double m, double n, double k) {
    return KernelWork{matmul_ns(setup_.gpu, {m, n, k, heads}) / setup_.software.matmul, 1};
  };
  const double scores = heads * queries * keys;
  const double head = model.head_size;
  const double value = model.value_size();
  const OperatorCost of_products = {product(queries, keys, head) + product(queries, value, keys),
                                    product(queries, keys, value) + product(keys, value, queries) +
                                        product(queries, head, keys) + product(keys, head, queries)};
  const OperatorCost softmax = elementwise(scores, 4, 6);
  const OperatorCost transposes = elementwise(heads * queries * (head + value), 2, 8);
  return of_products + softmax + transposes +
         (model.has_dropout ? elementwise(scores, 5, 5) : OperatorCost());
}

OperatorCost OperatorCosts::elementwise(double elements, double forward_bytes, double backward_bytes) const {
  const auto kernel = [&](double bytes) {
    return bytes > 0
               ? KernelWork{elementwise_ns(setup_.gpu, elements * bytes) / setup_.software.elementwise, 1}
               : KernelWork();
  };
  return {kernel(forward_bytes), kernel(backward_bytes)};
}

double OperatorCosts::optimizer_ns(double held, double owned) const {
  // In FP32, it reads the gradient twice for its norm, reads and writes the weight and two moments, and
  // writes the weight in BF16. Then all gradients are cleared.
  constexpr double bytes_of_update = 2 * 4 + 3 * 8 + 2;
  return streaming_ns(setup_.gpu, owned * bytes_of_update + held * setup_.gradient_bytes) /
         setup_.software.elementwise;
}

}  // namespace orrery
