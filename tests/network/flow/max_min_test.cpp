// The flow backend's rates, against a solver that sees everything at once.
#include "tests/helpers/max_min.h"

#include <numeric>

#include "network/flow/fair_server.h"
#include "tests/helpers/dice.h"
#include "tests/helpers/scenarios.h"

namespace orrery::test {
namespace {

/// Three tiers with one path between any two NPUs: two pods of two leaves of four. The higher links are no
/// faster than an NPU's.
class OnePathTree {
 public:
  static constexpr std::uint32_t npus = 16;

  static std::string network(const std::string& keys = "") {
    return "backend: flow, packet: {header: 0, congestion-control: none}, " + keys +
           "topology: {type: fat-tree, pods: 2, leaves-per-pod: 2, npus-per-leaf: 4, spines: 1, "
           "cores-per-spine: 1, uplink: {links: 1, bandwidth: 2GB/s}, "
           "core-link: {links: 1, bandwidth: 3GB/s}, bandwidth: 1GB/s, latency: 1us}";
  }

  /// Up and down for each NPU, then for each leaf, then for each pod.
  static std::vector<double> capacities() {
    std::vector<double> rates(32, 1);
    rates.resize(40, 2);
    rates.resize(44, 3);
    return rates;
  }

  static std::vector<std::size_t> route(std::size_t from, std::size_t to) {
    std::vector<std::size_t> links = {2 * from, 2 * to + 1};
    if (from / 4 != to / 4) links.insert(links.end(), {32 + 2 * (from / 4), 33 + 2 * (to / 4)});
    if (from / 8 != to / 8) links.insert(links.end(), {40 + 2 * (from / 8), 41 + 2 * (to / 8)});
    return links;
  }
};

/// For each flow, the fraction by which its time is off.
std::vector<double> errors_from_max_min(const Results& results) {
  std::vector<FluidFlow> flows;
  for (std::size_t i = 0; i < results["flows/bytes"].size(); ++i) {
    flows.push_back({OnePathTree::route(results["flows/source"][i], results["flows/destination"][i]),
                     static_cast<double>(results["flows/bytes"][i]),
                     static_cast<double>(results["flows/start_ns"][i])});
  }
  std::vector<double> errors = max_min_finishes(OnePathTree::capacities(), flows);
  for (std::size_t i = 0; i < flows.size(); ++i)
    errors[i] = std::abs(static_cast<double>(results["flows/fct_ns"][i]) / (errors[i] - flows[i].start) - 1);
  return errors;
}

std::string random_flow_set(Dice& dice, std::uint32_t count) {
  std::string flows;
  for (; count > 0; --count) {
    const std::uint32_t from = dice.below(OnePathTree::npus);
    const std::uint32_t to = (from + dice.between(1, OnePathTree::npus - 1)) % OnePathTree::npus;
    const std::uint32_t megabytes = dice.between(10, 100);
    flows += fmt::format("{{from: {}, to: {}, size: {}MB, after: {}ms}}, ", from, to, megabytes,
                         dice.one_in(2) ? 0 : dice.below(100));
  }
  return "{phases: [{flows: [" + flows + "]}]}";
}

struct MaxMinErrors {
  double mean = 0;
  double worst = 0;
};

MaxMinErrors errors_of_random_sets(std::uint32_t sets, std::uint32_t flows, const std::string& keys) {
  std::vector<double> all;
  for (std::uint64_t seed = 0; seed < sets; ++seed) {
    Dice dice(seed);
    Study study;
    study.scenario(scenario_of(OnePathTree::network(keys), random_flow_set(dice, flows)));
    const std::vector<double> errors = errors_from_max_min(seed == 0 ? study.run() : study.run_alone());
    all.insert(all.end(), errors.begin(), errors.end());
  }
  return {std::accumulate(all.begin(), all.end(), 0.0) / static_cast<double>(all.size()),
          std::ranges::max(all)};
}

}  // namespace

TEST(MaxMin, OneLinkServesFlowsWithLimitsExactly) {
  for (std::uint64_t seed = 0; seed < 100; ++seed) {
    Dice dice(seed);
    std::vector<FluidFlow> flows(dice.between(1, 40));
    double start = 0;
    for (FluidFlow& flow : flows) {
      start += dice.one_in(2) ? 0 : dice.below(3000);
      flow = {{0}, static_cast<double>(dice.between(1, 20'000)), start};
      flow.limit = dice.between(1, 80) / 8.0;
    }
    const std::vector<double> expected = max_min_finishes({10}, flows);

    FairServer server;
    server.set_capacity(10);
    const auto serve_until = [&](Instant time) {
      for (; server.size() > 0 && server.next_departure() <= time; server.settle(0)) {
        const double ns = server.next_departure().since_start().ns();
        EXPECT_NEAR(ns, expected[server.depart()], 0.1) << "seed " << seed;
      }
    };
    for (std::uint32_t slot = 0; slot < flows.size(); ++slot) {
      const Instant now = Instant() + Duration::nearest_ps(flows[slot].start);
      serve_until(now);
      server.advance(now);
      server.add(slot, flows[slot].bytes, static_cast<float>(flows[slot].limit), 1);
      server.settle(0);
    }
    serve_until(Instant::never());
  }
}

TEST(MaxMin, AFlowThatIsSlowOnOneLinkLeavesTheOthersToOtherFlows) {
  // NPU 1's flow to NPU 0 gets a quarter of that NPU's link, so its other flow gets three quarters of its
  // own.
  const Results results = run_scenario(OnePathTree::network(),
                                       "{phases: [{flows: [{from: 1, to: 2, size: 30MB}, {from: 1, to: 0, "
                                       "size: 50MB}, {from: 3, to: 0, size: 50MB}, "
                                       "{from: 4, to: 0, size: 50MB}, {from: 8, to: 0, size: 50MB}]}]}");
  EXPECT_THAT(results["flows/fct_ns"],
              testing::UnorderedElementsAre(near(40e6, 0.01), near(200e6, 0.001), near(200e6, 0.001),
                                            near(200e6, 0.001), near(200e6, 0.001)));
}

TEST(MaxMin, RandomFlowSetsEndWhenTheyShould) {
  const MaxMinErrors few = errors_of_random_sets(30, 12, "");
  EXPECT_LT(few.mean, 0.001);
  EXPECT_LT(few.worst, 0.02);
  const MaxMinErrors many = errors_of_random_sets(10, 100, "");
  EXPECT_LT(many.mean, 0.01);
  EXPECT_LT(many.worst, 0.15);
}

TEST(MaxMin, LessToleranceComesCloser) {
  const MaxMinErrors many = errors_of_random_sets(4, 100, "flow: {tolerance: 0%}, ");
  EXPECT_LT(many.mean, 0.002);
  EXPECT_LT(many.worst, 0.02);
}

TEST(MaxMin, AnAllToAllEndsWhenItShouldThoughItsFlowsGetNoNotices) {
  std::vector<FluidFlow> flows;
  for (std::size_t from = 0; from < OnePathTree::npus; ++from) {
    for (std::size_t to = 0; to < OnePathTree::npus; ++to) {
      if (to != from) flows.push_back({OnePathTree::route(from, to), 10e6});
    }
  }
  const double expected = std::ranges::max(max_min_finishes(OnePathTree::capacities(), flows));
  const auto run = [](const std::string& keys) {
    return run_scenario(OnePathTree::network(keys), "{phases: [{collective: all-to-all, size: 160MB}]}",
                        "system: {all-to-all-implementation: oneDirect}");
  };
  const Results paced = run("");
  const Results advised = run("flow: {tolerance: 0%}, ");
  EXPECT_THAT(paced.last_finish(), near(expected, 0.01));
  EXPECT_THAT(advised.last_finish(), near(expected, 0.002));
  EXPECT_LT(paced.total("run/events_per_rank"), advised.total("run/events_per_rank"));
}

TEST(MaxMin, ABurstTakesNoMoreOfALinkThanItsSourceGivesIt) {
  // NPU 0's four flows fill half of its leaf's uplink. If they shared it equally, the other flow would get a
  // fifth.
  const Results results =
      run_scenario(OnePathTree::network(),
                   "{placement: [0, 4, 5, 6, 7], phases: [{collective: all-to-all, size: 500MB}]}, "
                   "{placement: [1, 8], phases: [{flows: [{from: 0, to: 1, size: 20MB}]}]}",
                   "system: {all-to-all-implementation: oneDirect}");
  EXPECT_THAT(results["flows/fct_ns"], ElementsAre(near(20e6, 0.01)));
}

}  // namespace orrery::test
