#include <fmt/core.h>

#include "support/text/quantities.h"
#include "support/text/text.h"
#include "workload/gpus/gpu.h"

namespace orrery {
namespace {

Gpu named_gpu(const Value& given) {
  if (const Gpu* gpu = find_gpu(given.text())) return *gpu;
  given.fail(fmt::format("is {}, which is no preset; {}", in_quotes(given.text()),
                         offer_choices(given.text(), gpu_names())));
}

KeyTable own_gpu_keys(Gpu& gpu) {
  return KeyTable{Key(
                      "like", "a preset", [&gpu](const Value& like) { gpu = named_gpu(like); }, "h100",
                      "Its kernels come as near to the peaks, and it has the figures that are left out")}
      .add(gpu.keys());
}

Gpu read_gpu(const Value& given) {
  if (!given.is_map()) return named_gpu(given);
  Gpu gpu;
  own_gpu_keys(gpu).read(given);
  if (Keys(given).find("name") == nullptr) gpu.name = "a GPU like " + gpu.name;
  return gpu;
}

}  // namespace

Format<Precision> precision_format() {
  using enum Precision;
  return as::choice<Precision>({{"bf16", bf16},
                                {"fp16", bf16},
                                {"fp8", fp8},
                                {"mxfp8", fp8},
                                {"fp4", fp4},
                                {"nvfp4", fp4},
                                {"mxfp4", fp4}});
}

KeyTable Gpu::keys() {
  const Default same = Default::is("that of `like`");
  const Format<double> rate = {"such as `989TFLOP/s`", read_flops};
  const auto double_for_each_precision = [this](const Value& /*given*/) {
    for (std::size_t i = 1; i < flops.size(); ++i) flops.at(i) = flops.at(i) > 0 ? 2 * flops.at(i - 1) : 0;
  };
  const auto keep_a_fit = [this](std::size_t precision) {
    return [this, precision](const Value& /*given*/) {
      if (kernels.matmul.at(precision).ramp == 0) kernels.matmul.at(precision) = kernels.matmul[0];
    };
  };
  return KeyTable{
      Key("name", name, as::text(), same, "In the results"),
      Key("flops", flops[0], rate, same, "The dense peak in BF16").then(double_for_each_precision),
      Key("fp8-flops", flops[1], rate, Default::is("2 x `flops`, if `like` has FP8"), "Likewise")
          .then(keep_a_fit(1)),
      Key("fp4-flops", flops[2], rate, Default::is("4 x `flops`, if `like` has FP4"), "Likewise")
          .then(keep_a_fit(2)),
      Key("memory", memory, as::size(), same, "Its capacity"),
      Key("memory-bandwidth", memory_bytes_per_ns, as::byte_rate(), same, "The peak"),
      Key("multiprocessors", multiprocessors, as::count(1, 1U << 16), same,
          "A kernel needs so many tiles to fill it")}
      .also(generation, scale_up, kernels);
}

Format<Gpu> gpu_format() {
  Gpu blank;
  return {as::alternatives(gpu_names()) + "; or a map", read_gpu,
          [](JsonWriter& json, Gpu gpu) { gpu.keys().write(json); }, "", own_gpu_keys(blank).help()};
}

Key gpu_key(Gpu& gpu, const std::string& of_machine) {
  const Gpu* usual = find_gpu(of_machine);
  const Default fallback =
      usual != nullptr ? Default::is("") : Default(Default::Kind::required, "that of the `machine`");
  return Key("gpu", gpu, gpu_format(), fallback, "What [computes](models.md#gpus)")
      .otherwise([&gpu, usual] { gpu = usual != nullptr ? *usual : Gpu(); })
      .in_own_section();
}

void require_precision(const Gpu& gpu, Precision precision, const Value& given) {
  if (gpu.peak(precision) == 0)
    given.fail(
        fmt::format("is {}, which {} lacks; give bf16, or another 'gpu'", given.text(), in_quotes(gpu.name)));
}

}  // namespace orrery
