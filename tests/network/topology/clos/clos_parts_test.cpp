// Planes, adapters, racks and sites on each backend, against closed forms.

#include <fmt/core.h>

#include <string>

#include "tests/helpers/scenarios.h"

namespace orrery::test {
namespace {

/// Long enough to keep the ranks' windows few, and short beside the 4 ms of a message.
const std::string part_links = "bandwidth: 1GB/s, latency: 5us";
const std::string part_servers = "scale-up: {bandwidth: 8GB/s, latency: 5us}, " + part_links;
constexpr double part_bytes = 4e6;

std::string flows_between(std::initializer_list<std::pair<int, int>> pairs) {
  std::string flows;
  for (const auto& [from, to] : pairs) flows += fmt::format("{{from: {}, to: {}, size: 4MB}}, ", from, to);
  return "{phases: [{flows: [" + flows + "]}]}";
}

std::string parts_network(const std::string& backend, const std::string& topology,
                          const std::string& packet = "") {
  const std::string keys =
      backend == "analytical" && packet.empty() ? "" : ", packet: {header: 0, " + packet + "}";
  return "backend: " + backend + ", topology: {" + topology + "}" + keys;
}

std::string rails_of(const std::string& keys) {
  return "type: rail-optimised, npus-per-server: 4, " + part_servers + ", " + keys;
}

class ClosPartsOn : public testing::TestWithParam<std::string> {
 protected:
  static Results run(const std::string& topology, const std::string& job, const std::string& packet = "") {
    return run_scenario(parts_network(GetParam(), topology, packet), job);
  }
  /// On the analytical backend, messages do not share links.
  static double sharing(double ways) { return GetParam() == "analytical" ? 1 : ways; }
};

INSTANTIATE_TEST_SUITE_P(Backends, ClosPartsOn, testing::Values("analytical", "flow", "packet"));

TEST_P(ClosPartsOn, PlanesCarryEqualPartsOfASprayedMessage) {
  const std::string topology = "type: leaf-spine, leaves: 2, npus-per-leaf: 2, planes: 4, " + part_links;
  const Results sprayed = run(topology, flows_between({{0, 2}}));
  EXPECT_THAT(sprayed.last_finish(), near(part_bytes, 0.12));
  for (int plane = 0; plane < 4; ++plane) EXPECT_THAT(sprayed.link_bytes(0, 4 + plane), near(1e6, 0.02));
  EXPECT_THAT(run(topology, flows_between({{0, 2}}), "load-balancing: ecmp").last_finish(),
              near(4 * part_bytes, 0.02));
}

TEST_P(ClosPartsOn, AMessageKeepsThePlanesThatWork) {
  const std::string network = parts_network(
      GetParam(), "type: leaf-spine, leaves: 2, npus-per-leaf: 2, planes: 4, " + part_links, "");
  EXPECT_THAT(run_scenario(network + ", faults: [{node: leaf 1}]", flows_between({{0, 2}})).last_finish(),
              near(part_bytes * 4.0 / 3, 0.12));
}

TEST(ClosParts, GivesUpIfSomePlaneIsAlwaysDownUnknownToRouting) {
  const std::string network =
      parts_network("analytical", "type: leaf-spine, leaves: 2, npus-per-leaf: 2, planes: 2, " + part_links,
                    "") +
      ", convergence: 5ms, faults: [{node: leaf 0, at: 1us, period: 1ms, repair: 600us}, "
      "{node: leaf 1, at: 500us, period: 1ms, repair: 600us}]";
  EXPECT_THAT(Study().scenario(scenario_of(network, flows_between({{0, 2}}))).fault(ExitCode::stalled),
              HasSubstr("never leave a path"));
}

TEST(ClosParts, FlowsGiveUpIfEachSpineFailsJustAfterRoutingFindsIt) {
  const std::string network =
      "backend: flow, topology: {type: leaf-spine, leaves: 2, npus-per-leaf: 2, spines: 2, "
      "bandwidth: 400Gb/s, latency: 1us}, convergence: 9us, "
      "faults: [{node: spine 0, period: 20us, repair: 10us}, "
      "{node: spine 1, at: 10us, period: 20us, repair: 10us}]";
  const std::string job = "{phases: [{compute: 10us}, {flows: shift, distance: 2, size: 2MB}]}";
  EXPECT_THAT(Study().scenario(scenario_of(network, job)).fault(ExitCode::stalled),
              HasSubstr("never leave a path"));
}

TEST_P(ClosPartsOn, NpusGetAFairShareOfTheirAdapter) {
  const std::string topology = rails_of("servers: 3, adapters-per-server: 2, pcie: {latency: 5us}");
  const Results shared = run(topology, flows_between({{0, 4}, {1, 8}}));
  EXPECT_THAT(shared.last_finish(), near(sharing(2) * part_bytes, 0.03));
  if (GetParam() == "packet") {
    EXPECT_EQ(shared.total("ports/marks") + shared.total("ports/drops"), 0);
    EXPECT_THAT(shared["flows/fct_ns"], Each(near(2 * part_bytes, 0.05)));
  }
  EXPECT_THAT(run(topology, flows_between({{0, 4}, {2, 6}})).last_finish(), near(part_bytes, 0.03));
  EXPECT_THAT(run(topology, flows_between({{0, 1}})).last_finish(), near(part_bytes / 8, 0.06));
}

TEST(ClosParts, TheResultsRecordNoPcieWhereThereAreNoAdapters) {
  const Results results =
      run_scenario(parts_network("analytical", rails_of("servers: 2")), flows_between({{0, 4}}));
  EXPECT_THAT(results.texts.at("configuration"),
              ElementsAre(HasSubstr(R"("pcie":{"bytes_per_ns":0.0,"latency_ns":0.0})")));
}

TEST_P(ClosPartsOn, PcieLimitsAnAdapter) {
  const auto finish_with = [](const std::string& rate) {
    return run("type: leaf-spine, leaves: 2, npus-per-leaf: 1, " + part_links +
                   ", pcie: {latency: 5us, bandwidth: " + rate + "}",
               flows_between({{0, 1}}))
        .last_finish();
  };
  EXPECT_THAT(finish_with("0.5GB/s"), near(2 * part_bytes, 0.03));
  EXPECT_THAT(finish_with("4GB/s"), near(part_bytes, 0.03));
}

TEST_P(ClosPartsOn, ARackIsOneScaleUpDomain) {
  const std::string topology = rails_of("servers: 4, rack: {servers: 2, trays: 9}");
  EXPECT_THAT(run(topology, flows_between({{0, 7}})).last_finish(), near(part_bytes / 8, 0.06));
  EXPECT_THAT(run(topology, flows_between({{0, 8}})).last_finish(), near(part_bytes, 0.03));
  const Results lamed = run_scenario(
      parts_network(GetParam(), topology) + ", faults: {node: rack 0, speed: 8/9}", flows_between({{0, 7}}));
  EXPECT_THAT(lamed.last_finish(), near(part_bytes / 8 * 9 / 8, 0.06));
}

TEST_P(ClosPartsOn, ServersShareTheirUplinkToTheRack) {
  const std::string topology =
      rails_of("servers: 4, rack: {servers: 2, uplink: {bandwidth: 2GB/s, latency: 5us}}");
  const std::string ideal = "congestion-control: none";
  EXPECT_THAT(run(topology, flows_between({{0, 1}}), ideal).last_finish(), near(part_bytes / 8, 0.06));
  EXPECT_THAT(run(topology, flows_between({{0, 4}, {1, 5}}), ideal).last_finish(),
              near(sharing(2) * part_bytes / 2, 0.04));
}

TEST_P(ClosPartsOn, SitesShareTheirLongLink) {
  const std::string sites = "sites: {count: 2, distance: 100km, bandwidth: 0.5GB/s}";
  // A send ends with its acknowledgement, except on the analytical backend.
  const double latency_ns = (GetParam() == "analytical" ? 1 : 2) * 490e3;
  for (const std::string& topology :
       {rails_of("servers: 4, " + sites), rails_of("servers: 4, spines: 0, " + sites),
        fmt::format("type: fat-tree, radix: 4, {}, {}", part_links, sites)}) {
    const Results results = run(topology, flows_between({{0, 8}, {5, 14}}), "congestion-control: none");
    EXPECT_THAT(results.last_finish(), near(sharing(2) * 2 * part_bytes + latency_ns, 0.02)) << topology;
  }
}

const std::string every_part = rails_of(
    "servers: 8, servers-per-leaf: 2, planes: 2, adapters-per-server: 2, pcie: {latency: 5us}, "
    "rack: {servers: 2, uplink: {bandwidth: 4GB/s, latency: 5us}}, "
    "sites: {count: 2, latency: 20us, bandwidth: 1GB/s, links: 2}");
const std::string two_collectives =
    "{phases: [{collective: all-reduce, size: 256KB}, {compute: 1ms}, "
    "{collective: all-to-all, size: 128KB}]}";

TEST_P(ClosPartsOn, AllPartsWorkTogether) {
  EXPECT_THAT(run(every_part, two_collectives).texts.at("node_roles/name"),
              ElementsAre("npu", "scale-up", "rack", "adapter", "leaf", "spine", "gateway"));
  run_scenario(parts_network(GetParam(), every_part), two_collectives,
               "system: {all-reduce-implementation: inNetwork}");
  run_scenario(parts_network(GetParam(), every_part) +
                   ", faults: [{node: leaf 0, at: 50us}, {link: [gateway 0, gateway 1], which: 0, at: 80us}]",
               two_collectives);
}

TEST(ClosParts, RacksCarryFlowsOrFlitsBesidePackets) {
  run_scenario(parts_network("packet", every_part, "in-server: flows"), two_collectives);
  run_scenario(parts_network("packet", every_part) + ", flit: {size: 1024}", two_collectives);
}

TEST(ClosParts, PipelineStagesInRacksKeepTheirPromises) {
  for (const char* parts : {"rack: {servers: 2}", "adapters-per-server: 2, planes: 2",
                            "rack: {servers: 2, uplink: {bandwidth: 4GB/s, latency: 5us}}, pcie: {}"}) {
    run_scenario(parts_network("flow", rails_of(std::string("servers: 8, servers-per-leaf: 2, ") + parts)),
                 "{transformer: {layers: 4, hidden: 128, sequence: 64, flops: 1TFLOP/s, tensor-parallel: 4, "
                 "pipeline-parallel: 4}}");
  }
}

TEST(ClosParts, AnAdapterLosesNothingWithoutPfc) {
  const Results results = run_scenario(
      parts_network("packet", rails_of("servers: 2, adapters-per-server: 1, pcie: {latency: 5us}"),
                    "transport: datagram, buffer: 64KB"),
      flows_between({{0, 4}, {1, 5}, {2, 6}, {3, 7}}));
  EXPECT_EQ(results.total("ports/drops"), 0);
  EXPECT_THAT(results.last_finish(), near(4 * part_bytes, 0.02));
}

TEST(ClosParts, AGatewayHasItsOwnBuffer) {
  const auto drops_with = [](const std::string& buffer) {
    const std::string topology = "type: leaf-spine, leaves: 2, npus-per-leaf: 2, spines: 1, " + part_links +
                                 ", sites: {count: 2, distance: 100km, bandwidth: 0.25GB/s" + buffer + "}";
    return run_scenario(parts_network("packet", topology, "pfc: off, congestion-control: none, buffer: 1MB"),
                        flows_between({{0, 2}}))
        .total("ports/drops");
  };
  EXPECT_EQ(drops_with(""), 0);
  EXPECT_GT(drops_with(", buffer: 100KB"), 0);
}

TEST(ClosParts, OneSiteIsNoSite) {
  const auto run = [](const std::string& sites) {
    return run_scenario(parts_network("flow", rails_of("servers: 4" + sites)), two_collectives);
  };
  const Results one = run(", sites: {count: 1, distance: 80km, bandwidth: 1GB/s}");
  EXPECT_THAT(one.warnings(), ElementsAre(HasSubstr("these have no effect: 'distance', 'bandwidth'")));
  EXPECT_THAT(one.differences(run("")), ElementsAre("configuration"));
}

TEST(ClosParts, BadPartsAreRefused) {
  const std::string far = "distance: 1km, bandwidth: 1GB/s";
  for (const auto& [keys, mention] : std::initializer_list<std::pair<std::string, std::string>>{
           {"adapters-per-server: 3", "divides the 4 NPUs of a server"},
           {"rack: {servers: 4}", "divides the 6 servers"},
           {"rack: {servers: 3}, servers-per-leaf: 2", "a divisor or a multiple of the 2 servers"},
           {"sites: {count: 4, " + far + "}", "divides the 6 servers"},
           {"servers-per-leaf: 2, sites: {count: 2, " + far + "}", "divides the 3 leaves of each rail"},
           {"sites: {count: 2, bandwidth: 1GB/s}", "lacks the key 'distance'"},
           {"sites: {count: 2, distance: 1km}", "lacks the key 'bandwidth'"},
           {"sites: {count: 2, latency: 1ms, " + far + "}", "keep one of the two"},
           {"sites: {count: 2, distance: 80, bandwidth: 1GB/s}", "such as 80km"},
           {"planes: 0", "from 1 to 64"}}) {
    EXPECT_THAT(scenario_fault(parts_network("flow", rails_of("servers: 6, " + keys)), two_collectives),
                HasSubstr(mention));
  }
  EXPECT_THAT(scenario_fault(leaf_spine("leaves: 2, npus-per-leaf: 2, rack: {servers: 2}"), two_collectives),
              HasSubstr("'rack' needs servers"));
}

}  // namespace
}  // namespace orrery::test
