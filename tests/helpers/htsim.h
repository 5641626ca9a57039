#pragma once

#include <fmt/format.h>

#include <string>
#include <vector>

#include "tests/helpers/scenarios.h"

namespace orrery::test {

/// One block of a `.topo` file, with links of 1 us.
inline std::string topo_tier(int number, const std::string& keys, int gbps = 100) {
  return fmt::format("Tier {}\nDownlink_speed_Gbps {}\nDownlink_Latency_ns 1000\n{}\n", number, gbps, keys);
}

/// The fat-tree of radix 8, with 128 hosts.
inline const std::string radix_8_topo =
    "Nodes 128\nTiers 3\nPodsize 16\n" + topo_tier(0, "Radix_Down 4\nRadix_Up 4") +
    topo_tier(1, "Radix_Down 4\nRadix_Up 4") + topo_tier(2, "Radix_Down 8");
/// Two leaves of four hosts, and four spines.
inline const std::string two_leaves_topo =
    "Nodes 8\nTiers 2\nPodsize 8\n" + topo_tier(0, "Radix_Down 4\nRadix_Up 4") + topo_tier(1, "Radix_Down 2");

/// A `.cm` file whose header counts `lines`.
inline std::string matrix_of(int nodes, const std::vector<std::string>& lines) {
  const auto count = [&](const char* start) {
    return std::ranges::count_if(lines, [&](const std::string& line) { return line.starts_with(start); });
  };
  return fmt::format("Nodes {}\nConnections {}\nTriggers {}\nFailures {}\n{}\n", nodes,
                     std::ssize(lines) - count("trigger") - count("failure"), count("trigger"),
                     count("failure"), fmt::join(lines, "\n"));
}

/// Gives `study` both files, as `fabric.topo` and `traffic.cm`. `network` has its further keys.
inline Study& with_htsim_files(Study& study, const std::string& topo, const std::string& matrix,
                               const std::string& network = "backend: packet, packet: {transport: uet}") {
  study.folder.write("fabric.topo", topo);
  study.folder.write("traffic.cm", matrix);
  return study.scenario(
      scenario_of("topology: {type: htsim, file: fabric.topo}, " + network, "{connections: traffic.cm}"));
}

}  // namespace orrery::test
