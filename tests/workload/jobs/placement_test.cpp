#include "workload/placement.h"

#include <fmt/format.h>
#include <gmock/gmock.h>

#include "support/error.h"
#include "support/shuffle.h"
#include "tests/helpers/dice.h"

namespace orrery::test {
namespace {

/// The rule, NPU by NPU.
std::vector<NpuId> place_plainly(std::vector<bool>& is_taken, std::uint32_t npus, std::uint32_t block,
                                 const std::string& policy, std::uint64_t salt) {
  std::vector<NpuId> free;
  for (NpuId first = 0; first + block <= is_taken.size(); first += block) {
    if (std::count(is_taken.begin() + first, is_taken.begin() + first + block, true) == 0)
      free.push_back(first);
  }
  const std::uint32_t wanted = npus / block;
  if (npus % block != 0 || free.size() < wanted) return place_plainly(is_taken, npus, 1, policy, salt);
  const Shuffle order(static_cast<std::uint32_t>(free.size()), salt);
  std::vector<NpuId> placed;
  for (std::uint32_t i = 0; i < wanted; ++i) {
    const std::size_t chosen = policy == "spread" ? i * free.size() / wanted : i;
    const NpuId first = free[policy == "random" ? order.at(i) : chosen];
    for (NpuId npu = first; npu < first + block; ++npu) placed.push_back(npu);
  }
  for (const NpuId npu : placed) is_taken[npu] = true;
  return placed;
}

}  // namespace

TEST(Placer, FollowsItsRuleUntilTheMachineIsFull) {
  Dice dice(11);
  for (std::uint64_t round = 0; round < 200; ++round) {
    const std::uint32_t server = dice.between(1, 4);
    std::vector<bool> is_taken(server * dice.between(1, 20));
    Placer placer(static_cast<NpuId>(is_taken.size()), server);
    while (placer.free_npus() > 0) {
      const auto policy = dice.pick<std::string>({"packed", "spread", "random"});
      const Value given = parse_yaml(policy, "jobs.yml");
      JobDescription job;
      job.npus = dice.between(1, std::min(placer.free_npus(), 12U));
      const std::vector<NpuId> expected = place_plainly(is_taken, job.npus, server, policy, round);
      placer.place(&given, given, round, job);
      ASSERT_EQ(job.npus, expected.size());
      for (std::uint32_t npu = 0; npu < job.npus; ++npu)
        ASSERT_EQ(job.members()[npu], expected[npu]) << round;
      ASSERT_EQ(placer.free_npus(), std::ranges::count(is_taken, false));
    }
  }
}

TEST(Placer, ListsNoConsecutiveNpusAndNamesTheFirstThatIsTaken) {
  Placer placer(20, 1);
  JobDescription job;
  placer.place_listed(parse_yaml("[5-7, 8, 9-10]", "jobs.yml"), job);
  EXPECT_EQ(job.first_npu, 5);
  EXPECT_EQ(job.npus, 6);
  EXPECT_TRUE(job.placement.empty());
  for (const auto& [list, taken] :
       {std::pair{"[3-12]", 5}, {"[7-12]", 7}, {"[0-1, 0]", 0}, {"[19, 18-19]", 19}}) {
    JobDescription other;
    const Value given = parse_yaml(list, "jobs.yml");
    EXPECT_THAT([&] { placer.place_listed(given, other); },
                testing::ThrowsMessage<InputError>(testing::HasSubstr(fmt::format("names NPU {},", taken))));
  }
}

}  // namespace orrery::test
