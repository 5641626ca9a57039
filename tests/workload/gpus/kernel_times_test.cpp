#include "workload/gpus/kernel_times.h"

#include "tests/helpers/dice.h"
#include "tests/helpers/training.h"

namespace orrery::test {

TEST(Kernels, NoneBeatsThePeaksOrShrinksAsItGrows) {
  Dice dice(1);
  for (int draw = 0; draw < 2000; ++draw) {
    const Gpu& gpu = gpu_presets()[dice.below(gpu_presets().size())];
    const auto side = [&] { return static_cast<double>(dice.between(1, 1U << dice.between(1, 16))); };
    MatmulShape shape{side(), side(), side(), 1, static_cast<Precision>(dice.below(3))};
    if (gpu.peak(shape.precision) == 0) continue;
    const double ns = matmul_ns(gpu, shape);
    EXPECT_GT(ns, 2e9 * shape.m * shape.n * shape.k / gpu.peak(shape.precision));
    EXPECT_GT(ns, shape.n * shape.k * bytes_of(shape.precision) / gpu.memory_bytes_per_ns);
    *dice.pick({&shape.m, &shape.n, &shape.k}) += side();
    EXPECT_GT(matmul_ns(gpu, shape), ns);
    const AttentionShape heads{side(), 1, side(), side()};
    EXPECT_GT(attention_ns(gpu, heads),
              4e9 * 128 * heads.heads * heads.queries * heads.context / gpu.flops[0]);
  }
}

// The medians, in TFLOP/s, of the timings that docs/models.md credits.
TEST(Kernels, LargeOnesRunAtTheMeasuredRates) {
  for (const auto& [name, products, attention] :
       {std::tuple{"a100", 262, 145}, {"h100", 766, 504}, {"b200", 1511, 1045}}) {
    const Gpu& gpu = *find_gpu(name);
    EXPECT_NEAR(2.0 * 8192 * 8192 * 8192 / matmul_ns(gpu, {8192, 8192, 8192}) / 1000, products,
                0.06 * products)
        << name;
    EXPECT_NEAR(2.0 * 128 * 64 * 12288 * 12288 / attention_ns(gpu, {64, 8, 12288, 6144}) / 1000, attention,
                0.06 * attention)
        << name;
  }
}

TEST(Kernels, AGpuOfOnesOwnScalesThem) {
  const Gpu own = gpu_format().read(parse_yaml(
      "{like: A100-80GB, flops: 624TFLOP/s, memory-bandwidth: 4078GB/s, fp8-flops: 1248TFLOP/s}", ""));
  const Gpu& like = *find_gpu("a100");
  const double least = like.kernels.least_ns;
  EXPECT_DOUBLE_EQ(2 * (matmul_ns(own, {999, 4096, 512}) - least), matmul_ns(like, {999, 4096, 512}) - least);
  EXPECT_NEAR(matmul_ns(own, {8192, 8192, 8192, 1, Precision::fp8}) / matmul_ns(own, {8192, 8192, 8192}), 0.5,
              0.01);
  EXPECT_EQ(own.peak(Precision::fp4), 0);
}

}  // namespace orrery::test
