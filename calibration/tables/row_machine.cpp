#include "calibration/tables/row_machine.h"

#include <fmt/core.h>

#include "simulation/inputs/scenario/scenario.h"
#include "support/text/text.h"

namespace orrery {

const Gpu& gpu_of_row(const RunCells& row) {
  if (const Gpu* gpu = find_gpu(row.text("gpu"))) return *gpu;
  row.refuse("gpu", offer_choices(row.text("gpu"), gpu_names()));
}

std::uint32_t domain_of_row(const RunCells& row, const Gpu& gpu) {
  const bool is_in_racks = gpu.name.starts_with("gb");
  return row.count("nvlink_domain", is_in_racks ? 72 : row.count("gpus_per_node", 8));
}

std::string network_of_domains(const RunCells& row, const Gpu& gpu, std::uint32_t size,
                               std::uint32_t domains) {
  const std::string text = fmt::format(
      "network:\n  topology:\n    type: dimensions\n    dimensions:\n"
      "      - {{shape: switch, size: {}, bandwidth: {}GB/s, latency: 500ns}}\n",
      size, gpu.scale_up);
  return domains == 1
             ? text
             : text + fmt::format("      - {{shape: switch, size: {}, bandwidth: {}Gb/s, latency: 1us}}\n",
                                  domains,
                                  row.positive("nic_gbps_per_gpu", gpu.generation == "ampere" ? 200 : 400));
}

std::string indented(const std::string& lines, const std::string& indent) {
  return indent + replaced(lines.substr(0, lines.size() - 1), "\n", "\n" + indent) + "\n";
}

std::string jobs_of_row(const std::string& kind, const std::string& keys) {
  return "jobs:\n  - " + kind + ":\n" + indented(keys, row_job_indent);
}

Configuration scenario_of_row(const Place& place, const std::string& yaml, const std::string& backend) {
  Configuration read;
  read_for_row(place, yaml, [&](const Value& file) {
    Inputs inputs;
    inputs.backend = backend;
    Warnings dropped;
    read = read_scenario(file, inputs, dropped);
  });
  return read;
}

}  // namespace orrery
