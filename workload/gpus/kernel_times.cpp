#include "workload/gpus/kernel_times.h"

#include <algorithm>
#include <cmath>

namespace orrery {
namespace {

constexpr double tile_side = 128;

double rounded_roofline(const Gpu& gpu, double compute_ns, double memory_ns) {
  return gpu.kernels.least_ns + std::sqrt(compute_ns * compute_ns + memory_ns * memory_ns);
}

/// For `tiles` that each make `steps` steps of `flops` operations.
double tiled_ns(const Gpu& gpu, const KernelFit& fit, double peak, double tiles, double steps, double flops) {
  return (tiles + fit.tail * gpu.multiprocessors) * (steps + fit.ramp) * flops / (peak * fit.share) * 1e9;
}

/// Libraries also have tiles of half the side.
double tiles_along(double length) { return std::ceil(2 * length / tile_side) / 2; }

/// Only `share_of_rows` of each tile is computed.
double product_ns(const Gpu& gpu, const MatmulShape& shape, double row_tiles, double share_of_rows) {
  const auto [m, n, k, count, precision, result_bytes] = shape;
  const double compute =
      tiled_ns(gpu, gpu.kernels.matmul.at(static_cast<std::size_t>(precision)), gpu.peak(precision),
               count * row_tiles * tiles_along(n), k, 2 * tile_side * tile_side * share_of_rows);
  const double bytes = count * ((m + n) * k * bytes_of(precision) + m * n * result_bytes);
  return rounded_roofline(gpu, compute, bytes / (gpu.memory_bytes_per_ns * gpu.kernels.matmul_memory));
}

}  // namespace

double matmul_ns(const Gpu& gpu, const MatmulShape& shape) {
  return product_ns(gpu, shape, tiles_along(shape.m), 1);
}

double thin_matmul_ns(const Gpu& gpu, const MatmulShape& shape) {
  return product_ns(gpu, shape, std::max(shape.m / tile_side, 1.0), std::min(shape.m / tile_side, 1.0));
}

double attention_ns(const Gpu& gpu, const AttentionShape& shape) {
  constexpr double timed_width = 256;
  const double width = shape.head_size + shape.value_size;
  const double flops =
      2 * tile_side * ((1 - gpu.kernels.softmax) * width + gpu.kernels.softmax * timed_width);
  const double compute = tiled_ns(gpu, gpu.kernels.attention, gpu.peak(Precision::bf16),
                                  shape.heads * std::ceil(shape.queries / tile_side), shape.context, flops);
  const double bytes = 2 * shape.queries * (shape.heads + shape.kv_heads) * width;
  return rounded_roofline(gpu, compute, bytes / (gpu.memory_bytes_per_ns * gpu.kernels.attention_memory));
}

double decode_attention_ns(const Gpu& gpu, const DecodeShape& shape) {
  const DecodeFit& fit = gpu.kernels.decode;
  const double memory = shape.sequences * (shape.context + fit.ramp) * shape.bytes /
                        (gpu.memory_bytes_per_ns * fit.memory_share);
  const double compute =
      shape.sequences * shape.context * shape.flops / (gpu.peak(Precision::bf16) * fit.compute_share) * 1e9;
  return fit.least_ns + std::sqrt(compute * compute + memory * memory);
}

double elementwise_ns(const Gpu& gpu, double bytes) {
  return gpu.kernels.least_ns + bytes / (gpu.memory_bytes_per_ns * gpu.kernels.elementwise_memory);
}

double streaming_ns(const Gpu& gpu, double bytes) {
  return gpu.kernels.least_ns + bytes / (gpu.memory_bytes_per_ns * gpu.kernels.matmul_memory);
}

}  // namespace orrery
