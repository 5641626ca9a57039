#include "simulation/inputs/machines/presets.h"

#include <array>

namespace orrery {
namespace {

constexpr std::array public_sources = {
    "https://docs.nvidia.com/dgx-basepod/reference-architecture-infrastructure-foundation-enterprise-ai/"
    "latest/core-components.html",
    "https://docs.nvidia.com/dgx-superpod/reference-architecture-scalable-infrastructure-b200/latest/"
    "dgx-superpod-architecture.html",
    "https://docs.nvidia.com/dgx/dgxgb200-user-guide/hardware.html",
    "https://github.com/stas00/ml-engineering/blob/744d01e/network/README.md",
    "https://github.com/stas00/ml-engineering/blob/744d01e/compute/accelerator/README.md",
    "Narayanan et al., Efficient Large-Scale Language Model Training on GPU Clusters (SC 2021), on Selene",
    "IT4Innovations' documentation of Karolina's network, on the QM8790 switch",
    "https://docs.cloud.google.com/tpu/docs/v5p"};

using Figures = std::vector<PresetFigure>;

Figures operator+(Figures first, const Figures& more) {
  first.insert(first.end(), more.begin(), more.end());
  return first;
}

/// Scale-up rates are of one direction, and so half of what vendors quote.
Figures nvlink(const char* rate, bool reduces) {
  return {
      {"network.topology.scale-up.bandwidth", rate, "[4]"},
      {"network.topology.scale-up.latency", "500ns", "an assumption"},
      {"network.topology.scale-up.reduces", reduces ? "on" : "off", "NVLS came with H100's NVSwitch [4]"}};
}

Figures rails(const char* npus, const char* rate, const char* source) {
  return {{"network.topology.type", "rail-optimised", ""},
          {"network.topology.npus-per-server", npus, source},
          {"network.topology.bandwidth", rate, std::string("an adapter for each GPU ") + source},
          {"network.topology.latency", "1us", "an assumption"}};
}

Figures switches(const char* radix, const char* source) {
  return {{"bill.radix", radix, source}, {"bill.share-switches", "on", ""}};
}

Figures memory(const char* gigabytes_per_second, const char* source) {
  return {{"system.algorithm", "auto", ""}, {"system.local-mem-bw", gigabytes_per_second, source}};
}

Preset ndr_dgx(const std::string& gpu, const Figures& scale_up, const char* memory_rate) {
  return {
      "dgx-" + gpu,
      rails("8", "400Gb/s", "[1]") + scale_up + memory(memory_rate, "[5]") + switches("64", "Quantum-2 [4]"),
      "non-blocking, as a SuperPOD [2]", gpu};
}

std::vector<Preset> all_presets() {
  const auto chips = [](const char* count, const char* source) {
    return Figures{{"network.topology.scale-up.switches", count, source}};
  };
  const Figures hopper = nvlink("450GB/s", true) + chips("4", "[1]");
  const Figures nvl72 = {{"network.topology.rack.servers", "18", "[3]"},
                         {"network.topology.rack.trays", "9", "[3]"},
                         {"bill.scale-up-links", "18", "[4]"},
                         {"bill.scale-up-radix", "144", "the links of 72 GPUs over 9 trays"}};
  const Figures tpu = {
      {"network.topology.type", "torus", "[8]"},
      {"network.topology.bandwidth", "100GB/s", "1,200 GB/s a chip, over 6 links and 2 directions [8]"},
      {"network.topology.latency", "1us", "an assumption"}};
  return {{"dgx-a100",
           rails("8", "200Gb/s", "[6]") + nvlink("300GB/s", false) + chips("6", "[4]") +
               memory("2000", "with 80 GB [5]") + switches("40", "Quantum [7]"),
           "non-blocking, by the rule of the later SuperPODs [2]", "a100"},
          ndr_dgx("h100", hopper, "3350"),
          ndr_dgx("h200", hopper, "4800"),
          ndr_dgx("b200", nvlink("900GB/s", true) + chips("2", "an assumption"), "8000"),
          {"gb200-nvl72",
           rails("4", "400Gb/s", "[3]") + nvlink("900GB/s", true) + memory("8000", "[5]") +
               switches("64", "Quantum-2 [4]") + nvl72,
           "non-blocking, by the rule of the DGX SuperPODs [2]", "gb200"},
          {"tpu-v5p", tpu + memory("2765", "[8]"), "the most even slice [8]"}};
}

}  // namespace

const std::vector<Preset>& presets() {
  static const std::vector<Preset> all = all_presets();
  return all;
}

std::span<const char* const> preset_sources() { return public_sources; }

}  // namespace orrery
