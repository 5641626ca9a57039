// Peak rates, memories and links are the vendor's. The kernels' constants are fitted to the timings of
// ai-dynamo/aiconfigurator (095f58a51c4c; Apache-2.0, NVIDIA) and microsoft/vidur (7d47513363ec; MIT,
// Microsoft), which cover A100, H100 and B200.
#include <utility>

#include "support/text/text.h"
#include "workload/gpus/gpu.h"

namespace orrery {
namespace {

constexpr Bytes gibibyte = Bytes{1} << 30;

constexpr KernelFits a100_kernels = {
    {{{0.853, 114, 0.016}}}, {0.473, 92, 1.25}, 0.823, 0.245, 0.522, 4810, 0.1, {0.956, 0.773, 73, 15100}};
constexpr KernelFits h100_kernels = {{{{0.816, 30, 0.041}, {0.768, 124, 0.028}}},
                                     {0.56, 300, 1.47},
                                     0.869,
                                     0.289,
                                     0.579,
                                     2970,
                                     0.25,
                                     {0.875, 0.127, 102, 8890}};
/// There are no timings of its elementwise kernels, which get H100's share.
constexpr KernelFits b200_kernels = {{{{0.704, 5, 0.115}, {0.696, 45, 0.168}, {0.565, 677, 2.07}}},
                                     {0.536, 575, 1.51},
                                     0.803,
                                     0.186,
                                     0.579,
                                     2360,
                                     0.5,
                                     {0.918, 0.17, 149, 10700}};

/// For a GPU without timings of its own, whose kernels sustain these multiples of its sibling's shares. They
/// are estimates from measured training steps.
KernelFits scaled_fits(KernelFits fits, double matmul, double attention) {
  for (KernelFit& fit : fits.matmul) fit.share *= matmul;
  fits.attention.share *= attention;
  return fits;
}

std::vector<Gpu> all_gpus() {
  const auto peaks = [](double tflops, int precisions) {
    std::array<double, precision_names.size()> flops{};
    for (int i = 0; i < precisions; ++i) flops.at(i) = tflops * 1e12 * (1 << i);
    return flops;
  };
  // Blackwell Ultra has twice the units for softmax's exponentials, and a higher limit on power.
  const KernelFits ultra = scaled_fits(b200_kernels, 1.2, 1.3);
  return {{"a100", "ampere", peaks(312, 1), 80 * gibibyte, 2039, 108, 300, a100_kernels},
          {"a100-40gb", "ampere", peaks(312, 1), 40 * gibibyte, 1555, 108, 300, a100_kernels},
          {"h100", "hopper", peaks(989, 2), 80 * gibibyte, 3350, 132, 450, h100_kernels},
          {"h100-500w", "hopper", peaks(989, 2), 94 * gibibyte, 2400, 132, 450,
           scaled_fits(h100_kernels, 0.75, 0.75)},
          {"h200", "hopper", peaks(989, 2), 140 * gibibyte, 4800, 132, 450, h100_kernels},
          {"b200", "blackwell", peaks(2250, 3), 179 * gibibyte, 8000, 148, 900, b200_kernels},
          {"gb200", "blackwell", peaks(2450, 3), 185 * gibibyte, 8000, 148, 900, b200_kernels},
          {"b300", "blackwell", peaks(2250, 3), 268 * gibibyte, 8000, 148, 900, ultra},
          {"gb300", "blackwell", peaks(2450, 3), 277 * gibibyte, 8000, 148, 900, ultra}};
}

}  // namespace

const std::vector<Gpu>& gpu_presets() {
  static const std::vector<Gpu> all = all_gpus();
  return all;
}

std::vector<std::string_view> gpu_names() {
  std::vector<std::string_view> names;
  for (const Gpu& gpu : gpu_presets()) names.push_back(gpu.name);
  return names;
}

const Gpu* find_gpu(std::string_view name) {
  std::string bare = folded(name);
  for (const char* word : {"nvidia", "sxm4", "sxm5", "sxm", "80gb", "hbm3"}) bare = replaced(bare, word, "");
  for (const Gpu& gpu : gpu_presets()) {
    if (folded(gpu.name) == bare) return &gpu;
  }
  return nullptr;
}

}  // namespace orrery
