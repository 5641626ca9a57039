#include "calibration/planning/search.h"

#include <fmt/core.h>

#include "tests/helpers/dice.h"
#include "tests/helpers/serving.h"
#include "tests/helpers/world.h"

namespace orrery::test {
namespace {

using planning::SearchResult;

SearchResult search_on(const Ranks& ranks, const std::string& scenario, const Texts& pins,
                       bool is_exhaustive) {
  const Scratch folder;
  planning::Request request;
  request.scenario = folder.write("scenario.yml", scenario);
  request.pins = pins;
  Warnings dropped;
  const planning::Question question = planning::Question::of(request, dropped);
  const std::unique_ptr<planning::Planner> planner = make_planner(question);
  planning::Workers workers(ranks, *planner, 1);
  planning::Journal journal(ranks, "", question);
  return search(question, *planner, workers, journal, {.finalists = 2, .is_exhaustive = is_exhaustive});
}

/// A small model on 4 or 8 GPUs with little memory, whose links may be what decides.
std::string draw_question(std::uint64_t seed) {
  Dice dice(seed);
  const std::uint32_t leaves = dice.between(1, 2);
  const bool has_experts = leaves == 1 && dice.one_in(2);
  const std::string network = fmt::format(
      "topology: {{type: leaf-spine, leaves: {}, npus-per-leaf: 4, npus-per-server: {}, oversubscription: "
      "{}, "
      "scale-up: {{bandwidth: {}GB/s, latency: 100ns}}, bandwidth: {}GB/s, latency: 1us}}",
      leaves, dice.pick({2, 4}), dice.pick({1, 4}), dice.pick({20, 400}), dice.pick({2, 50}));
  return scenario_of(network,
                     fmt::format("{{jitter: {}%, placement: {}, training: {{model: {{layers: 2, hidden: "
                                 "1024, heads: 8, vocabulary: 4096{}}}, "
                                 "gpu: {{memory: {}MiB}}, software: {{step-overhead: 0us}}, sequence: 1024, "
                                 "global-batch: 8, overlap: {}}}}}",
                                 dice.pick({0, 0, 3}), dice.pick({"packed", "random"}),
                                 has_experts ? ", experts: 2, top-k: 1" : "", dice.pick({500, 4000}),
                                 dice.pick({"on", "off", "50%"})),
                     fmt::format("system: {{algorithm: {}}}", dice.pick({"auto", "ring", "direct"})));
}

}  // namespace

TEST(Planning, PruningNeverLosesTheBestLayout) {
  std::size_t ruled_out = 0;
  for (std::uint64_t seed = 0; seed < 8; ++seed) {
    const std::string scenario = draw_question(seed);
    const Texts pins = {"recompute=none", "micro-batch=1,2"};
    const SearchResult all = search_on(world(), scenario, pins, true);
    const SearchResult pruned = search_on(world(), scenario, pins, false);
    ASSERT_NE(pruned.best(), nullptr) << scenario;
    EXPECT_EQ(pruned.best()->latest().cost, all.best()->latest().cost) << scenario;
    for (const planning::SearchedLayout& layout : all.layouts) {
      if (!layout.survey.works()) continue;
      EXPECT_LE(layout.survey.cost, layout.simulation.value().cost) << scenario << layout.survey.identity;
    }
    ruled_out += std::ranges::count_if(pruned.layouts, [](const planning::SearchedLayout& layout) {
      return layout.survey.works() && !layout.estimate;
    });
  }
  EXPECT_GT(ruled_out, 30);
}

TEST(Planning, RanksAlikeOnAnyNumberOfRanks) {
  const auto rows_on = [](const Ranks& ranks) {
    std::vector<std::tuple<std::string, planning::Look, double>> rows;
    for (const planning::SearchedLayout& layout : search_on(ranks, draw_question(1), {}, false).layouts)
      rows.emplace_back(layout.survey.identity, layout.depth(), layout.latest().cost);
    return rows;
  };
  EXPECT_EQ(rows_on(world()), rows_on(Ranks::alone()));
}

// One replica that takes a millisecond for each request by itself is an M/D/1 queue. A request waits at all
// with the chance of the load, and so one in ten does at 100 requests a second.
TEST(Planning, FindsTheRateThatQueueingTheoryGives) {
  const std::string job = serving_job(
      "max-requests: 1, message-latency: 1ns, requests: {rate: 1/s, count: 1, input: 1, output: 1}, "
      "objectives: {first-token: 1.07ms}");
  const SearchResult result =
      search_on(world(), scenario_of(instant_network(1), job), {"max-tokens=16"}, false);
  ASSERT_NE(result.best(), nullptr);
  EXPECT_NEAR(1 / result.best()->latest().cost, 0.9 * 100, 15);
}

}  // namespace orrery::test
