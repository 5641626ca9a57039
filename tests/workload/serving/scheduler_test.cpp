#include "workload/serving/scheduler.h"

#include "tests/helpers/dice.h"
#include "tests/helpers/serving.h"

namespace orrery::test {
namespace {

using serving::BatchShape;
using serving::Scheduler;

/// One attention group, whose lanes take turns.
class SchedulerBench {
 public:
  explicit SchedulerBench(const std::string& keys, const std::string& prefixes = "")
      : setup(serving_setup_of(
            4, keys + ", requests: {clients: 1, input: {most: 64}, output: 1" + prefixes + "}")),
        scheduler(setup, setup.pools[0], 0) {}

  void add(std::uint32_t input, std::uint32_t output) { scheduler.add({requests_++, {input, output}}, {}); }

  BatchShape iterate() {
    const std::uint32_t lane = turns_++ % setup.pools[0].stages;
    const BatchShape batch = scheduler.begin_iteration(lane, {});
    pages = scheduler.cache().pages_in_use();
    std::vector<Scheduler::Departure> departures;
    if (batch.tokens() > 0) scheduler.end_iteration(lane, {}, {}, departures);
    for (const Scheduler::Departure& departure : departures) {
      ended.push_back(scheduler[departure.slot]);
      scheduler.release(departure.slot);
    }
    return batch;
  }

  /// The prompt tokens and the decodes of each iteration, until all requests have ended.
  std::vector<std::pair<int, int>> batches() {
    std::vector<std::pair<int, int>> all;
    while (scheduler.requests() > 0) {
      const BatchShape batch = iterate();
      all.emplace_back(batch.prompt_tokens, batch.decodes);
    }
    return all;
  }

  serving::Setup setup;
  Scheduler scheduler;
  /// In use during the latest iteration.
  std::uint32_t pages = 0;
  std::vector<serving::Sequence> ended;

 private:
  std::uint32_t requests_ = 0;
  std::uint32_t turns_ = 0;
};

using Batches = std::vector<std::pair<int, int>>;

}  // namespace

TEST(Scheduler, DecodesComeFirstAndPromptsFillTheBudget) {
  SchedulerBench chunked("max-tokens: 10");
  SchedulerBench whole("max-tokens: 10, chunked-prefill: off");
  for (SchedulerBench* bench : {&chunked, &whole}) {
    bench->add(4, 4);
    bench->add(20, 2);
  }
  EXPECT_EQ(chunked.batches(), Batches({{10, 0}, {9, 1}, {5, 1}, {0, 2}}));
  EXPECT_EQ(whole.batches(), Batches({{4, 0}, {20, 1}, {0, 2}, {0, 1}}));
}

TEST(Scheduler, RunsNoMoreRequestsThanItsLimit) {
  SchedulerBench bench("max-requests: 2");
  for (const int output : {2, 3, 1}) bench.add(5, output);
  EXPECT_EQ(bench.batches(), Batches({{10, 0}, {0, 2}, {5, 1}}));
}

// Each request grows from 2 pages to 3, and the cache has 4.
TEST(Scheduler, AFullCachePreemptsTheNewestOrMakesItWait) {
  SchedulerBench preempting("page-tokens: 4, cache-tokens: 16");
  SchedulerBench queueing("page-tokens: 4, cache-tokens: 16, when-full: queue");
  for (SchedulerBench* bench : {&preempting, &queueing}) {
    bench->add(7, 4);
    bench->add(7, 4);
  }
  EXPECT_EQ(preempting.batches(), Batches({{14, 0}, {0, 2}, {0, 1}, {0, 1}, {9, 0}, {0, 1}}));
  EXPECT_EQ(preempting.ended[1].assignment.request, 1);
  EXPECT_EQ(preempting.ended[1].account.preemptions, 1);
  EXPECT_EQ(queueing.batches(), Batches({{7, 0}, {0, 1}, {0, 1}, {0, 1}, {7, 0}, {0, 1}, {0, 1}, {0, 1}}));
}

TEST(Scheduler, APrefixIsComputedOnceAndHeldOnceUntilItsPagesAreNeeded) {
  SchedulerBench bench("page-tokens: 4, cache-tokens: 32", ", prefix: 18");
  bench.add(20, 1);
  EXPECT_EQ(bench.batches(), Batches({{20, 0}}));
  for (int i = 0; i < 3; ++i) bench.add(20, 1);
  EXPECT_EQ(bench.batches(), Batches({{12, 0}}));
  EXPECT_EQ(bench.pages, 4 + 3);
  // Prompts that are too short to have the prefix.
  bench.add(16, 1);
  bench.add(16, 1);
  bench.add(20, 1);
  EXPECT_EQ(bench.batches(), Batches({{32, 0}, {20, 0}}));
}

TEST(Scheduler, KeepsItsLimitsAndServesEveryTokenOfRandomRequests) {
  std::uint32_t all_preemptions = 0;
  for (std::uint64_t seed = 0; seed < 150; ++seed) {
    Dice dice(seed);
    const std::uint32_t budget = dice.between(8, 80);
    const std::string keys = fmt::format(
        "pipeline-parallel: {}, max-tokens: {}, max-requests: 8, page-tokens: {}, cache-tokens: {}, "
        "when-full: {}",
        dice.between(1, 3), budget, dice.between(1, 8), dice.between(110, 400),
        dice.pick({"preempt", "queue"}));
    SCOPED_TRACE(keys);
    const bool has_prefixes = dice.one_in(2);
    SchedulerBench bench(keys, has_prefixes ? ", prefix: 17, prefixes: 3" : "");
    BatchShape expected;
    for (int request = 0; request < 30; ++request) {
      const std::uint32_t input = dice.between(1, 60);
      const std::uint32_t output = dice.between(1, 40);
      bench.add(input, output);
      expected.add_chunk(0, input);
      expected.decodes += output - 1;
      expected.decode_keys += (output - 1) * (input + output / 2.0);
    }
    BatchShape sum;
    for (int turn = 0; bench.scheduler.requests() > 0; ++turn) {
      ASSERT_LT(turn, 20'000);
      const BatchShape batch = bench.iterate();
      ASSERT_LE(batch.tokens(), budget);
      ASSERT_LE(batch.requests(), 8);
      ASSERT_LE(bench.pages * bench.setup.page_tokens, bench.setup.pools[0].cache_tokens);
      ASSERT_TRUE(has_prefixes || batch.decode_keys <= bench.pages * bench.setup.page_tokens);
      sum = {0, sum.prompt_tokens + batch.prompt_tokens, sum.prompt_keys + batch.prompt_keys,
             sum.decodes + batch.decodes, sum.decode_keys + batch.decode_keys};
    }
    std::uint32_t preemptions = 0;
    double cached = 0;
    for (const serving::Sequence& sequence : bench.ended) {
      preemptions += sequence.account.preemptions;
      cached += sequence.account.cached_tokens;
    }
    all_preemptions += preemptions;
    EXPECT_EQ(bench.ended.size(), 30);
    EXPECT_EQ(bench.scheduler.cache().pages_in_use(), 0);
    // Computing a request again gives it a token.
    EXPECT_EQ(sum.decodes + preemptions, expected.decodes);
    if (preemptions > 0) continue;
    EXPECT_EQ(sum.prompt_tokens + cached, expected.prompt_tokens);
    EXPECT_EQ(sum.decode_keys, expected.decode_keys);
    EXPECT_TRUE(has_prefixes || sum.prompt_keys == expected.prompt_keys);
  }
  EXPECT_GT(all_preemptions, 100);
}

}  // namespace orrery::test
