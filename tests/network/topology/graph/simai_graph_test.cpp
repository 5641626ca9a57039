#include <fmt/format.h>

#include "tests/helpers/scenarios.h"

namespace orrery::test {

/// Two servers of two GPUs. Nodes 4 and 5 are their NVSwitches, and 6 and 7 the switches of the two rails.
class SimAiGraphs : public testing::Test, protected Study {
 protected:
  Results run_on(const std::vector<std::pair<int, int>>& further_links, const std::string& phase,
                 const std::string& backend = "congestion") {
    std::vector<std::pair<int, int>> links = {{0, 4}, {1, 4}, {2, 5}, {3, 5}, {0, 6}, {2, 6}, {1, 7}, {3, 7}};
    links.insert(links.end(), further_links.begin(), further_links.end());
    std::string text = fmt::format("8 2 2 2 {} H100\n4 5 6 7\n", links.size());
    for (const auto& [a, b] : links) text += fmt::format("{} {} 8Gbps 100ns 0\n", a, b);
    folder.write("graph.txt", text);
    return scenario(scenario_of("backend: " + backend + ", topology: {type: graph, file: graph.txt}",
                                "{phases: [" + phase + "]}"))
        .run();
  }

  const std::string across_rails = "{flows: [{from: 0, to: 3, size: 1000}]}";
};

TEST_F(SimAiGraphs, WithoutSpinesTrafficChangesRailWithinItsServer) {
  const Results results = run_on({}, across_rails);
  for (const auto& [from, to] : {std::pair{0, 4}, {4, 1}, {1, 7}, {7, 3}})
    EXPECT_EQ(results.link_bytes(from, to), 1000) << from;
  EXPECT_EQ(results.total("links/bytes"), 4000);
  EXPECT_EQ(results.last_finish(), 4 * 1100);
}

TEST_F(SimAiGraphs, NoGpuForwardsWhereSwitchesJoinTheRails) {
  const Results results = run_on({{6, 7}}, across_rails);
  EXPECT_EQ(results.link_bytes(6, 7), 1000);
  EXPECT_EQ(results.total("links/bytes"), 3000);
}

TEST_F(SimAiGraphs, AnNvSwitchIsPreferredToALeaf) {
  const Results results = run_on({{1, 6}, {3, 6}}, "{flows: all-to-all, size: 1000}");
  for (const int gpu : {0, 1, 2, 3}) EXPECT_EQ(results.link_bytes(gpu, 4 + gpu / 2), 1000) << gpu;
}

TEST_F(SimAiGraphs, AnAllToAllOverRailsOnlyArrivesWhole) {
  for (const char* name : {"analytical", "congestion", "flow", "packet"}) {
    SCOPED_TRACE(name);
    const Results results = run_on({}, "{flows: all-to-all, size: 100KB}", name);
    EXPECT_THAT(results["npus/bytes_received"], Each(300'000));
    // Each rail's link carries its GPU's own flow and one that is relayed.
    EXPECT_GE(results.last_finish(), std::string_view(name) == "analytical" ? 100'000 : 200'000);
  }
}

}  // namespace orrery::test
