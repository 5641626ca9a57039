#include <random>

#include "tests/calibration/sample_log.h"

namespace orrery::test {

using testing::ContainsRegex;
using testing::HasSubstr;

TEST(RankCount, IsThatOfTheFirstGroupUnderASplit) {
  const SampleLog rails{.nodes = 3, .per_node = 8, .groups = 8};
  const ReadFile read(rails.text());
  EXPECT_EQ(read.rows + read.warnings, rails.expected());
  EXPECT_THAT(read.summary, HasSubstr("the first group of the 24 listed ranks; the bus bandwidth agrees"));
  const SampleLog shortened{
      .nodes = 4, .per_node = 8, .groups = 4, .lists = [](int rank) { return rank < 10; }};
  EXPECT_EQ(ReadFile(shortened.text()).rows, shortened.expected());
}

TEST(RankCount, FollowsFromTheEndsOrTheStartOfAList) {
  for (const auto& lists : std::vector<std::function<bool(int)>>{
           [](int rank) { return rank < 2 || rank == 47; }, [](int rank) { return rank < 8; },
           [](int rank) { return rank > 37; }, [](int rank) { return rank != 20; }}) {
    const SampleLog log{.nodes = 6, .per_node = 8, .lists = lists, .sizes = {1 << 28}};
    const ReadFile read(log.text());
    EXPECT_EQ(read.rows + read.error, log.expected());
    EXPECT_THAT(read.warnings, HasSubstr("shortened; the run is read as 48 GPUs on 6 nodes"));
  }
}

TEST(RankCount, IsRightOrRefusedWhateverIsLeftOfTheList) {
  int counted_right = 0;
  for (unsigned seed = 0; seed < 300; ++seed) {
    std::mt19937 random(seed);
    SampleLog log{.test = random() % 2 == 0 ? "all_reduce" : "alltoall",
                  .nodes = static_cast<int>(2 + random() % 12),
                  .per_node = 1 << random() % 4};
    const int head = static_cast<int>(random() % 12);
    const int tail = log.members() - static_cast<int>(random() % 3);
    log.lists = [=](int rank) { return rank < head || rank >= tail; };
    const ReadFile read(log.text());
    counted_right += read.error.empty() ? 1 : 0;
    if (read.error.empty()) {
      ASSERT_EQ(read.rows, log.expected()) << log.text();
    } else {
      ASSERT_THAT(read.error, ContainsRegex("give --(gpus|nodes)")) << log.text();
      const RunHints hints{"", static_cast<std::uint32_t>(log.members()),
                           static_cast<std::uint32_t>(log.nodes)};
      ASSERT_EQ(ReadFile(log.text(), hints).rows, log.expected()) << log.text();
    }
  }
  EXPECT_GT(counted_right, 200);
}

TEST(RankCount, IsOnlyBoundedByTheBandwidthsOfALargeRun) {
  const SampleLog log{.nodes = 128, .per_node = 8, .lists = [](int rank) { return rank < 16; }};
  EXPECT_THAT(ReadFile(log.text()).error,
              ContainsRegex("lists 16 ranks, .* on [0-9]+ to [0-9]+ ranks; give --gpus"));
  EXPECT_EQ(ReadFile(log.text(), {.gpus = 1024}).rows, log.expected());
  EXPECT_THAT(ReadFile(log.text(), {.gpus = 64}).error, HasSubstr("not 64; correct --gpus"));
}

TEST(RankCount, HeedsAnEllipsisWhereTheBandwidthsSayLittle) {
  const SampleLog log{.nodes = 4, .lists = [](int rank) { return rank < 8; }, .sizes = {4096}};
  LogText lines = log.lines();
  lines.insert(lines.begin() + 10, "...");
  EXPECT_THAT(ReadFile(SampleLog::joined(lines)).error, HasSubstr("give --gpus"));
}

TEST(RankCount, NeedsTheNodesWithoutAListUnlessOneProcessHasAllGpus) {
  const SampleLog log{.nodes = 1, .per_node = 8, .lists = [](int /*rank*/) { return false; }};
  std::string text = log.text();
  EXPECT_THAT(ReadFile(text).error, ContainsRegex("run.txt:4: ran on 8 ranks, .*give --nodes"));
  EXPECT_EQ(ReadFile(text, {.nodes = 2}).rows, log.expected(2));
  EXPECT_EQ(ReadFile(text.replace(text.find("nGpus 1"), 7, "nGpus 8")).rows, log.expected());
}

TEST(RankCount, TakesTheSizeOfANodeForRunsOfSeveralSizes) {
  const SampleLog small{.nodes = 1, .lists = [](int /*rank*/) { return false; }};
  const SampleLog large{.nodes = 3, .lists = small.lists};
  EXPECT_EQ(ReadFile(small.text() + large.text(), {.gpus_per_node = 4}).rows,
            small.expected() + large.expected());
  EXPECT_THAT(ReadFile(SampleLog().text(), {.gpus_per_node = 2}).error,
              HasSubstr("no run agrees with --gpus-per-node"));
}

TEST(RankCount, RefusesAListThatTheBandwidthsContradict) {
  LogText lines = SampleLog{.sizes = {}}.lines();
  lines.back() = SampleLog{.nodes = 1}.row(1 << 28);
  EXPECT_THAT(ReadFile(SampleLog::joined(lines)).error,
              HasSubstr("lists 8 ranks, up to rank 7, and its busbw is that of all-reduce on 4 ranks"));
  EXPECT_THAT(ReadFile(SampleLog().text(), {.nodes = 4}).error, HasSubstr("no run agrees with --nodes"));
}

TEST(RankCount, AsksWhenHostsShareAName) {
  const SampleLog log;
  std::string text = log.text();
  for (std::size_t at = 0; (at = text.find("7c1")) != std::string::npos;) text.replace(at, 3, "7c0");
  EXPECT_THAT(ReadFile(text).error, HasSubstr("may share a name; give --nodes"));
  EXPECT_EQ(ReadFile(text, {.nodes = 2}).rows, log.expected());
}

TEST(RankCount, KnowsARunOnOneGpu) {
  const SampleLog alone{.nodes = 1, .per_node = 1};
  EXPECT_THAT(ReadFile(alone.text() + alone.text()).error, ContainsRegex("a run on one GPU.*MPI=1"));
}

}  // namespace orrery::test
