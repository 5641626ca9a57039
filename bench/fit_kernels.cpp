// Fits the constants of workload/gpus/kernel_times.h to a folder of kernel timings, and prints them with
// their errors. It fits on every other row, and measures on the rest.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <map>
#include <numeric>
#include <string>
#include <vector>

#include "calibration/least_deviations.h"
#include "support/text/csv_records.h"
#include "support/text/text.h"
#include "support/text/text_file.h"
#include "workload/gpus/kernel_times.h"

namespace orrery {
namespace {

/// The timings of a product in FP8 or FP4 include casting its input. That is fitted too, and then dropped,
/// since training casts otherwise.
struct TimedGpu : Gpu {
  std::array<double, precision_names.size()> cast_ns = {0, 10e3, 3e3};
  std::array<double, precision_names.size()> cast_bytes = {0, 8, 5};
};

struct TimedKernel {
  std::string kind;
  /// Its shape is one that real steps have.
  bool is_large;
  double measured_ns;
  std::function<double(const TimedGpu&)> predicted_ns;
};

using TimingRow = std::map<std::string, std::string>;

std::vector<TimingRow> timing_rows(const std::string& path) {
  const std::vector<CsvRecord> records = csv_records(read_text_file(path), ',');
  std::vector<TimingRow> rows(records.size() - 1);
  for (std::size_t row = 0; row < rows.size(); ++row) {
    for (std::size_t i = 0; i < records[0].cells.size(); ++i)
      rows[row][records[0].cells[i]] = records[row + 1].cells.at(i);
  }
  return rows;
}

double figure_of(const TimingRow& row, const char* column) {
  return parse_number(row.at(column)).value_or(0);
}

void add_products(const std::string& path, std::vector<TimedKernel>& kernels) {
  for (const TimingRow& row : timing_rows(path)) {
    const std::string type = row.at("dtype");
    const Precision precision = type == "fp8"     ? Precision::fp8
                                : type == "nvfp4" ? Precision::fp4
                                                  : Precision::bf16;
    const MatmulShape shape{figure_of(row, "m"), figure_of(row, "n"), figure_of(row, "k"), 1, precision};
    const auto cast_ns = [shape, i = static_cast<std::size_t>(precision)](const TimedGpu& gpu) {
      return gpu.cast_ns.at(i) + gpu.cast_bytes.at(i) * shape.m * shape.k / gpu.memory_bytes_per_ns;
    };
    kernels.push_back({fmt::format("matmul, {}", precision_names.at(static_cast<std::size_t>(precision))),
                       std::min({shape.m, shape.n, shape.k}) >= 1024, 1000 * figure_of(row, "time_us"),
                       [=](const TimedGpu& gpu) { return matmul_ns(gpu, shape) + cast_ns(gpu); }});
  }
}

void add_attention_timings(const std::string& path, std::vector<TimedKernel>& kernels) {
  for (const TimingRow& row : timing_rows(path)) {
    if (row.at("dtype") != "bfloat16") continue;
    const double batch = figure_of(row, "batch");
    const double sequence = figure_of(row, "sequence");
    const AttentionShape shape{batch * figure_of(row, "heads"), batch * figure_of(row, "kv_heads"), sequence,
                               sequence / 2};
    kernels.push_back({"attention", sequence >= 2048 && shape.heads >= 8, 1000 * figure_of(row, "time_us"),
                       [=](const Gpu& gpu) { return attention_ns(gpu, shape); }});
  }
}

/// The timed library has no quick kernel for many more heads to a key-value head, and no preset has those.
void add_decode_timings(const std::string& path, std::vector<TimedKernel>& kernels) {
  constexpr double most_heads_of_a_group = 16;
  constexpr double head_size = 128;
  for (const TimingRow& row : timing_rows(path)) {
    const auto of = [&](const char* column) { return figure_of(row, column); };
    if (of("heads") > most_heads_of_a_group * of("kv_heads")) continue;
    const DecodeShape shape{of("batch"), of("context"),
                            of("kv_heads") * 2 * head_size * (row.at("kv_dtype") == "fp8" ? 1 : 2),
                            of("heads") * 4 * head_size};
    kernels.push_back({"decode", shape.sequences >= 8 && shape.context >= 1024, 1000 * of("time_us"),
                       [=](const Gpu& gpu) { return decode_attention_ns(gpu, shape); }});
  }
}

/// A layer's norm, rotation, activation and residual, taken together.
void add_elementwise_timings(const std::string& path, const std::string& name,
                             std::vector<TimedKernel>& kernels) {
  for (const TimingRow& row : timing_rows(path)) {
    if (row.at("gpu") != name) continue;
    const auto of = [&](const char* column) { return figure_of(row, column); };
    const double wide = of("tokens") * of("hidden");
    const std::vector<double> bytes = {4 * wide, 6 * wide,
                                       4 * wide * (1 + of("kv_heads") / of("heads")) / of("tp"),
                                       2 * of("tokens") * of("feed_forward") / of("tp") * (2 + of("gated"))};
    kernels.push_back(
        {"elementwise", of("tokens") >= 2048,
         1000 * (of("input_layernorm_us") + of("add_us") + of("attn_rope_us") + of("mlp_act_us")),
         [=](const Gpu& gpu) {
           return std::accumulate(bytes.begin(), bytes.end(), 0.0,
                                  [&](double sum, double more) { return sum + elementwise_ns(gpu, more); });
         }});
  }
}

/// In the order of KernelFits' members.
std::vector<double*> constants_of(Gpu& gpu, bool has_elementwise) {
  KernelFits& fits = gpu.kernels;
  std::vector<double*> constants;
  for (KernelFit& fit : fits.matmul) {
    if (fit.ramp > 0) constants.insert(constants.end(), {&fit.share, &fit.ramp, &fit.tail});
  }
  constants.insert(constants.end(), {&fits.attention.share, &fits.attention.ramp, &fits.attention.tail,
                                     &fits.matmul_memory, &fits.attention_memory});
  if (has_elementwise) constants.push_back(&fits.elementwise_memory);
  constants.push_back(&fits.least_ns);
  DecodeFit& decode = fits.decode;
  constants.insert(constants.end(),
                   {&decode.memory_share, &decode.compute_share, &decode.ramp, &decode.least_ns});
  return constants;
}

TimedGpu fitted_gpu(const Gpu& shipped, const std::vector<TimedKernel>& kernels) {
  TimedGpu gpu{shipped};
  const std::vector<double*> shown =
      constants_of(gpu, std::ranges::count(kernels, "elementwise", &TimedKernel::kind) > 0);
  std::vector<double*> constants = shown;
  constants.insert(constants.end(),
                   {&gpu.cast_ns[1], &gpu.cast_ns[2], &gpu.cast_bytes[1], &gpu.cast_bytes[2]});
  const auto move_to = [&](const std::vector<double>& parameters) {
    gpu = TimedGpu{shipped};
    for (std::size_t i = 0; i < constants.size(); ++i) *constants[i] *= std::exp(parameters[i] / 10);
  };
  DeviationProblem problem{{}, {}, std::vector(constants.size(), -50.0), std::vector(constants.size(), 50.0)};
  for (std::size_t i = 0; i < kernels.size(); i += 2) problem.weights.push_back(kernels[i].is_large ? 50 : 5);
  problem.deviations = [&](const std::vector<double>& parameters) {
    move_to(parameters);
    std::vector<double> deviations;
    for (std::size_t i = 0; i < kernels.size(); i += 2)
      deviations.push_back(std::log(kernels[i].predicted_ns(gpu) / kernels[i].measured_ns));
    return deviations;
  };
  move_to(fit_least_deviations(problem));
  fmt::print("{} fits", gpu.name);
  for (const double* constant : shown) fmt::print(" {:.3g}", *constant);
  fmt::print("\n");
  return gpu;
}

void print_errors(const TimedGpu& gpu, const std::vector<TimedKernel>& kernels) {
  std::map<std::string, std::array<std::vector<double>, 2>> errors;
  for (std::size_t i = 1; i < kernels.size(); i += 2) {
    const double error = std::abs(kernels[i].predicted_ns(gpu) / kernels[i].measured_ns - 1);
    errors[kernels[i].kind][0].push_back(error);
    if (kernels[i].is_large) errors[kernels[i].kind][1].push_back(error);
  }
  const auto percent = [](const std::vector<double>& all) {
    return 100 * std::accumulate(all.begin(), all.end(), 0.0) / static_cast<double>(all.size());
  };
  for (const auto& [kind, lists] : errors)
    fmt::print("  {:<14}{:5.1f}% on large shapes, {:5.1f}% on all {}\n", kind, percent(lists[1]),
               percent(lists[0]), lists[0].size());
}

}  // namespace
}  // namespace orrery

int main(int argc, char** argv) try {
  using namespace orrery;
  if (argc != 2) throw Error(ExitCode::bad_input, "usage: orrery_fit_kernels FOLDER");
  for (const char* name : {"a100", "h100", "b200"}) {
    std::vector<TimedKernel> kernels;
    add_products(fmt::format("{}/gemm_{}.csv", argv[1], name), kernels);
    add_attention_timings(fmt::format("{}/prefill_attention_{}.csv", argv[1], name), kernels);
    add_elementwise_timings(fmt::format("{}/layer_operations.csv", argv[1]), name, kernels);
    add_decode_timings(fmt::format("{}/decode_attention_{}.csv", argv[1], name), kernels);
    print_errors(fitted_gpu(*find_gpu(name), kernels), kernels);
  }
  return 0;
} catch (const std::exception& fault) {
  std::fputs(fault.what(), stderr);
  std::fputs("\n", stderr);
  return 2;
}
