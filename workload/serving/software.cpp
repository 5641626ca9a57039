#include "workload/serving/software.h"

#include <array>

namespace orrery::serving {

ProfileConstants<Software> Software::constants() {
  using enum ConstantUnit;
  static constexpr auto all = std::to_array<ProfileConstant<Software>>({
      {"matmul-efficiency", &Software::matmul, efficiency, 0.2, 1.5, 0.15,
       "The speed of matrix products on many tokens, over that of the timed kernels"},
      {"fp4-matmul-efficiency", &Software::fp4_matmul, efficiency, 0.2, 2, 0.2, "Multiplies that in FP4"},
      {"weight-efficiency", &Software::weights, efficiency, 0.2, 1.15, 0.1,
       "The same on few tokens, where reading the weights takes the time"},
      {"fp4-weight-efficiency", &Software::fp4_weights, efficiency, 0.2, 1.2, 0.2, "Multiplies that in FP4"},
      {"expert-matmul-efficiency", &Software::expert_matmul, efficiency, 0.1, 3, 0.3,
       "Multiplies the speed on many tokens for routed experts, and stands for their imbalance too"},
      {"expert-weight-efficiency", &Software::expert_weights, efficiency, 0.2, 1.5, 0.15, "The same on few"},
      {"divided-expert-efficiency", &Software::divided_experts, efficiency, 0.3, 1.2, 0.15,
       "Multiplies both where several GPUs share an expert"},
      {"expert-spread", &Software::expert_spread, efficiency, 0.1, 1, 0.3,
       "Tokens reach as many different experts as this share of them would under even routing"},
      {"prompt-attention-efficiency", &Software::prompt_attention, efficiency, 0.1, 2, 0.3,
       "The speed of attention over a prompt, over that of the timed kernels"},
      {"decode-attention-efficiency", &Software::decode_attention, efficiency, 0.1, 1.5, 0.25,
       "The same over the cache, for one new token"},
      {"latent-attention-efficiency", &Software::latent_attention, efficiency, 0.05, 2, 0.4,
       "The share of the BF16 peak that latent attention over the cache reaches"},
      {"elementwise-efficiency", &Software::elementwise, efficiency, 0.1, 10, 0.5,
       "For norms, activations and sorting. Fusing them takes it above 100%"},
      {"layer-overhead", &Software::layer_ns, time, 1e3, 1e6, 0.5,
       "What a dense layer's kernels take at least"},
      {"expert-layer-overhead", &Software::expert_layer_ns, time, 1e3, 2e6, 0.5, "The same with experts"},
      {"latent-layer-overhead", &Software::latent_layer_ns, time, 1e3, 1e6, 0.6,
       "Added to those for latent attention"},
      {"fp4-layer-overhead", &Software::fp4_layer_ns, time, 1e2, 1e6, 0.6, "Added in FP4, for quantising"},
      {"launch-time", &Software::launch_ns, time, 1e3, 2e7, 0.6,
       "What the host takes to issue a dense layer, in an iteration with prompts"},
      {"expert-launch-time", &Software::expert_launch_ns, time, 1e3, 2e7, 0.6, "The same with experts"},
      {"decode-launch-time", &Software::decode_launch_ns, time, 1e3, 2e7, 1,
       "The same for a dense layer without prompts, where CUDA graphs save most of it"},
      {"expert-decode-launch-time", &Software::expert_decode_launch_ns, time, 1e3, 2e7, 1,
       "The same with experts"},
      {"iteration-overhead", &Software::iteration_ns, time, 1e4, 1e8, 0.8,
       "In each iteration, for scheduling and the like"},
      {"sequence-overhead", &Software::sequence_ns, time, 1e2, 2e6, 0.8,
       "Added to that for each request of an attention group's batch"},
      {"scale-up-efficiency", &Software::scale_up, efficiency, 0.05, 1, 0.3,
       "The share of NVLink's rate that collectives reach"},
      {"scale-out-efficiency", &Software::scale_out, efficiency, 0.05, 1, 0.3, "The same between servers"},
      {"all-reduce-latency", &Software::all_reduce_ns, time, 1e2, 1e6, 0.6,
       "Added to a layer's all-reduce for each doubling of its group"},
      {"all-to-all-latency", &Software::all_to_all_ns, time, 1e2, 1e6, 0.6,
       "Added to a dispatch or a combine"},
      {"scale-out-latency", &Software::scale_out_ns, time, 1e2, 2e6, 0.6,
       "Added to any of those that leaves its scale-up domain"},
      {"request-overhead", &Software::request_ns, time, 1e5, 2e10, 1,
       "What the front end takes before a request leaves for its replica"},
      {"prompt-token-overhead", &Software::prompt_token_ns, time, 10, 1e6, 1,
       "Added to that for each token of the prompt"},
      {"open-request-overhead", &Software::open_request_ns, time, 1e3, 1e8, 1,
       "And for each other request that its [front end](serving.md#the-router) has open, up to 512"},
      {"response-lag", &Software::response_lag, efficiency, 0.01, 10, 1,
       "A request's tokens reach its client later by this share of the iteration that ended its prompt"},
      {"benchmark-rounds", &Software::rounds, count, 2, 30, 0.5,
       "The requests of each client in the engine's benchmark, which a closed loop without `count` or "
       "`duration` follows. The first round comes at once, and so waits longest"},
  });
  return all;
}

const Software& SoftwareProfile::of_release(const std::string& name) const {
  const auto found = releases.find(name);
  return found != releases.end() ? found->second : usual;
}

}  // namespace orrery::serving
