#include "network/bill/bill.h"

#include <fmt/core.h>

#include <string>

#include "network/bill/bill_keys.h"
#include "network/bill/max_flow.h"
#include "network/topology/topology_description.h"
#include "tests/helpers/random_clos.h"
#include "tests/helpers/scenarios.h"

namespace orrery::test {
namespace {

std::unique_ptr<Topology> topology_for_bill(const std::string& keys) {
  return make_topology(read_topology(parse_yaml(keys, "test")));
}

/// Links have 1 GB/s. Each argument is the inside of a map.
Bill bill_for(const std::string& topology, const std::string& keys = "") {
  const TopologyDescription description =
      read_topology(parse_yaml("{" + topology + ", " + plain_links + "}", "test"));
  const std::unique_ptr<Topology> built = make_topology(description);
  const Value map = parse_yaml("{" + keys + "}", "test");
  return bill_of(*built, read_bill(&map, *built, description.type));
}

const std::string billed_rails =
    "type: rail-optimised, npus-per-server: 4, scale-up: {bandwidth: 9GB/s, latency: 1us}, ";

TEST(Bill, CountsAFatTreeAsAlFaresDoes) {
  for (const std::int64_t k : {4, 16, 160}) {
    const Bill bill = bill_for(fmt::format("type: fat-tree, radix: {}", k), fmt::format("radix: {}", k));
    const std::int64_t hosts = k * k * k / 4;
    EXPECT_EQ(bill.count_of(BillItem::npu), hosts);
    EXPECT_EQ(bill.count_of(BillItem::adapter), hosts);
    EXPECT_EQ(bill.count_of(BillItem::fabric_switch), 5 * k * k / 4);
    EXPECT_EQ(bill.count_of(BillItem::port), 5 * hosts);
    EXPECT_EQ(bill.count_of(BillItem::copper_cable), hosts);
    EXPECT_EQ(bill.count_of(BillItem::optical_cable), 2 * hosts);
    EXPECT_EQ(bill.count_of(BillItem::optic), 4 * hosts);
    EXPECT_EQ(bill.bisection_bytes_per_ns, hosts / 2);
  }
}

TEST(Bill, FatAndSplitLinksTakeThePortsOfTheirRate) {
  const std::string leaves = "type: leaf-spine, leaves: 4, npus-per-leaf: 8";
  const Bill plain = bill_for(leaves);
  EXPECT_EQ(plain.count_of(BillItem::port), 96);
  EXPECT_EQ(bill_for(leaves + ", spines: 2, oversubscription: 1").count_of(BillItem::port), 96);
  EXPECT_EQ(bill_for(leaves + ", pcie: {bandwidth: 0.25GB/s}").count_of(BillItem::port), 96);
  EXPECT_EQ(bill_for(leaves, "port-speed: 0.5GB/s").count_of(BillItem::optic),
            2 * plain.count_of(BillItem::optic));

  const Bill split = bill_for(leaves + ", planes: 4", "radix: 16");
  EXPECT_EQ(split.count_of(BillItem::port), 96);
  EXPECT_EQ(split.count_of(BillItem::fabric_switch), 4 * (4 + 8));
  EXPECT_EQ(
      bill_for(leaves + ", planes: 4", "radix: 16, share-switches: on").count_of(BillItem::fabric_switch),
      4 + 2);
}

TEST(Bill, ALargeSwitchCanBeAClosOfRealOnes) {
  // With 4 ports, a rail of 16 is the 4-ary fat-tree.
  const Bill bill = bill_for(billed_rails + "servers: 16, spines: 0", "radix: 4, large-switches: clos");
  EXPECT_EQ(bill.count_of(BillItem::fabric_switch), 4 * 20);
  EXPECT_EQ(bill.count_of(BillItem::port), 4 * 80);
  EXPECT_EQ(bill.count_of(BillItem::optical_cable), 4 * 48);
  EXPECT_EQ(bill.bisection_bytes_per_ns, 32);
}

TEST(Bill, CountsRacksAdaptersAndSites) {
  const Bill bill = bill_for(billed_rails +
                                 "servers: 12, adapters-per-server: 2, rack: {servers: 2, trays: 9}, "
                                 "sites: {count: 3, distance: 9km, bandwidth: 0.5GB/s, links: 2}",
                             "scale-up-links: 18, scale-up-radix: 16, copper: all, "
                             "prices: {long-link: 100, adapter: 1}, power: {scale-up-switch: 0.5kW}");
  EXPECT_EQ(bill.count_of(BillItem::scale_up_switch), 6 * 9);
  EXPECT_EQ(bill.count_of(BillItem::scale_up_link), 48 * 18);
  EXPECT_EQ(bill.count_of(BillItem::gateway), 3);
  EXPECT_EQ(bill.count_of(BillItem::optic), 0);
  EXPECT_EQ(bill.cost, 6 * 100 + 24);
  EXPECT_EQ(bill.watts, 54 * 500);
}

TEST(Bill, GridsHaveCablesAndNoSwitches) {
  const Bill torus = bill_for("type: torus, sizes: [8, 4, 4]");
  EXPECT_EQ(torus.count_of(BillItem::copper_cable), 3 * 128);
  EXPECT_EQ(torus.count_of(BillItem::fabric_switch) + torus.count_of(BillItem::adapter), 0);
  EXPECT_EQ(torus.bisection_bytes_per_ns, 2 * 128 / 8);
  const Bill mesh = bill_for("type: mesh, sizes: [4, 6]");
  EXPECT_EQ(mesh.count_of(BillItem::copper_cable), 3 * 6 + 4 * 5);
  EXPECT_EQ(mesh.bisection_bytes_per_ns, 4);
}

TEST(Bill, BisectionsAgreeWithAMaxFlow) {
  for (const std::string& keys : std::initializer_list<std::string>{
           "type: torus, sizes: [3, 2, 6], " + plain_links, "type: mesh, sizes: [3, 4], " + plain_links,
           "type: dragonfly, groups: 6, routers-per-group: 3, npus-per-router: 2, " + plain_links,
           fmt::format("type: dimensions, dimensions: [{{shape: switch, size: 4, {0}}}, "
                       "{{shape: ring, size: 6, {0}}}]",
                       plain_links),
           "type: dimensions, dimensions: [{shape: fully-connected, size: 6, " + plain_links + "}]"}) {
    const std::unique_ptr<Topology> topology = topology_for_bill("{" + keys + "}");
    EXPECT_EQ(topology->bisection_bytes_per_ns(), max_flow_from_lower(*topology, topology->npu_count() / 2))
        << keys;
  }
  for (std::uint64_t seed = 0; seed < 300; ++seed) {
    const std::unique_ptr<Topology> topology = topology_for_bill(random_clos(seed));
    const NpuId domains = topology->npu_count() / topology->server_size();
    if (domains == 1) continue;
    ASSERT_NEAR(topology->bisection_bytes_per_ns().value_or(-1),
                max_flow_from_lower(*topology, domains / 2 * topology->server_size()), 1e-6)
        << random_clos(seed);
  }
}

TEST(Bill, IsInTheResultsOfAnyTopology) {
  const Results results =
      run_scenario("topology: {type: graph, file: " ORRERY_SOURCE "/examples/two-leaves.txt}",
                   "{phases: [{compute: 1us}]}", "bill: {prices: {npu: 2.5, switch: 10}}");
  EXPECT_EQ(results["bill/count"][0], 8);
  EXPECT_THAT(results.reals.at("bill_summary/cost"),
              ElementsAre(20 + 10 * results["bill_summary/switches"][0]));
  EXPECT_THAT(results.reals.at("bill_summary/bisection_GBps"), Each(testing::Gt(0)));
  EXPECT_FALSE(results.reals.contains("bill_summary/power_w"));
}

TEST(Bill, IdleAndBadKeysAreReported) {
  const std::string job = "{phases: [{compute: 1us}]}";
  const std::string torus = "topology: {type: torus, sizes: [4], " + plain_links + "}";
  for (const char* keys : {"radix: 8", "share-switches: on", "scale-up-radix: 8"}) {
    EXPECT_THAT(run_scenario(torus, job, fmt::format("bill: {{{}}}", keys)).warnings(),
                ElementsAre(HasSubstr("has no effect")));
  }
  EXPECT_THAT(scenario_fault(torus, job, "bill: {prices: {swich: 1}}"), HasSubstr("'switch'"));
  EXPECT_THAT(scenario_fault(torus, job, "bill: {power: {npu: 7 horses}}"), HasSubstr("such as 15W"));
}

}  // namespace
}  // namespace orrery::test
