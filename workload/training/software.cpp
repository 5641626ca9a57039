#include "workload/training/software.h"

#include <array>

namespace orrery {

ProfileConstants<Software> Software::constants() {
  using enum ConstantUnit;
  static constexpr auto all = std::to_array<ProfileConstant<Software>>({
      {"matmul-efficiency", &Software::matmul, efficiency, 0.3, 1.5, 0.1,
       "The speed of matrix products, over that of the timed kernels"},
      {"low-precision-efficiency", &Software::low_precision, efficiency, 0.3, 1.5, 0.15,
       "Multiplies that in FP8 and FP4"},
      {"expert-efficiency", &Software::expert_matmul, efficiency, 0.2, 1.5, 0.2,
       "Multiplies it for routed experts"},
      {"attention-efficiency", &Software::attention, efficiency, 0.1, 2, 0.3, "The same for fused attention"},
      {"elementwise-efficiency", &Software::elementwise, efficiency, 0.1, 5, 0.4,
       "The same for kernels that memory bounds. Fusing them takes it above 100%"},
      {"launch-time", &Software::launch_ns, time, 1e3, 1e6, 0.6, "What the host takes to issue one operator"},
      {"step-overhead", &Software::step_ns, time, 1e5, 5e9, 1,
       "In each step, for loading data, logging and the like"},
      {"scale-up-efficiency", &Software::scale_up, efficiency, 0.1, 1, 0.25,
       "The share of NVLink's rate that collectives reach"},
      {"scale-out-efficiency", &Software::scale_out, efficiency, 0.05, 1, 0.35, "The same between servers"},
      {"collective-latency", &Software::collective_ns, time, 1e3, 2e6, 0.8,
       "Added to a collective for each doubling of its group"},
      {"overlap-slowdown", &Software::overlap_slowdown, share, 0, 1, 0.1,
       "Compute takes so much longer while communication runs beside it"},
      {"tensor-overlap", &Software::tensor_overlap, share, 0, 1, 0.3,
       "The share of that [communication](training.md#overlap) that may run beside compute"},
      {"context-overlap", &Software::context_overlap, share, 0, 1, 0.3, "Likewise"},
      {"expert-overlap", &Software::expert_overlap, share, 0, 1, 0.3, "Likewise"},
      {"pipeline-overlap", &Software::pipeline_overlap, share, 0, 1, 0.3, "Likewise"},
      {"data-overlap", &Software::data_overlap, share, 0, 1, 0.3, "Likewise"},
  });
  return all;
}

double Software::overlap(ParallelKind kind) const {
  return std::array{tensor_overlap, context_overlap, expert_overlap, pipeline_overlap, data_overlap}.at(
      static_cast<std::size_t>(kind));
}

}  // namespace orrery
