#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "support/text/key_table.h"

namespace orrery {

/// Of the inputs of matrix products. FP16 runs as BF16 does.
enum class Precision : std::uint8_t { bf16, fp8, fp4 };

inline constexpr std::array<std::string_view, 3> precision_names = {"bf16", "fp8", "fp4"};

constexpr double bytes_of(Precision precision) { return 2.0 / (1 << static_cast<int>(precision)); }
Format<Precision> precision_format();

/// How near one kind of tiled kernel comes to the peak rate.
struct KernelFit {
  /// What it sustains on large shapes.
  double share = 1;
  /// Starting and ending a tile take as long as this many steps of its inner loop.
  double ramp = 0;
  /// The waves of tiles that are lost at the end, when some multiprocessors have no work left.
  double tail = 0;

  void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, share, ramp, tail); }
};

/// How near attention for one new token of each sequence comes to the peaks.
struct DecodeFit {
  double memory_share = 1;
  double compute_share = 1;
  /// Starting and ending a key-value head take as long as reading this many of its tokens.
  double ramp = 0;
  double least_ns = 0;

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, memory_share, compute_share, ramp, least_ns);
  }
};

/// The constants of kernel_times.h. bench/fit_kernels.cpp fits them.
struct KernelFits {
  /// By Precision.
  std::array<KernelFit, precision_names.size()> matmul = {};
  KernelFit attention = {};
  /// The shares of the memory's bandwidth that matrix products, attention and elementwise kernels get.
  double matmul_memory = 1;
  double attention_memory = 1;
  double elementwise_memory = 1;
  /// What the GPU takes for the smallest kernel.
  double least_ns = 0;
  /// The share of attention's time that does not shrink with the size of a head. It is assumed, since the
  /// timings have only heads of 128, and grows as tensor cores outpace the units for exponentials.
  double softmax = 0;
  DecodeFit decode = {};

  void serialize(auto& archive, unsigned /*version*/) {
    for (KernelFit& fit : matmul) archive_fields(archive, fit);
    archive_fields(archive, attention, matmul_memory, attention_memory, elementwise_memory, least_ns, softmax,
                   decode);
  }
};

struct Gpu {
  std::string name;
  /// The name of its default software profile.
  std::string generation;
  /// Dense peak rates; 0 for a precision that it lacks.
  std::array<double, precision_names.size()> flops = {};
  Bytes memory = 0;
  double memory_bytes_per_ns = 0;
  std::uint32_t multiprocessors = 0;
  /// One way, in bytes per ns. It serves tables of runs, which have no machine.
  double scale_up = 0;
  KernelFits kernels = {};

  [[nodiscard]] double peak(Precision precision) const {
    return flops.at(static_cast<std::size_t>(precision));
  }

  /// A key that is left out keeps the member's value.
  KeyTable keys();
  void serialize(auto& archive, unsigned /*version*/) { keys().carry(archive); }
};

const std::vector<Gpu>& gpu_presets();
std::vector<std::string_view> gpu_names();
/// Null if `name` is no preset's. It may also be spelt as in `A100-80GB` or `H100 SXM`.
const Gpu* find_gpu(std::string_view name);
/// The value of a job's `gpu`: a preset's name, or a map of figures.
Format<Gpu> gpu_format();
/// A job's `gpu`, which is required unless the scenario's preset names one.
Key gpu_key(Gpu& gpu, const std::string& of_machine);
/// Fails at `given` if the GPU lacks the precision.
void require_precision(const Gpu& gpu, Precision precision, const Value& given);

}  // namespace orrery
