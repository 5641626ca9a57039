#include "tests/helpers/training.h"
#include "workload/training/rank_groups.h"

namespace orrery::test {
namespace {

constexpr double activation_bytes = 64 * 256 * 2;
constexpr double table_weights = 1024 * 256;
constexpr double layer_weights = small_attention_weights + small_feed_forward_weights + 2 * 256;
constexpr double model_bytes = 2 * (8 * layer_weights + 2 * table_weights);

/// What NPU 0 sends in a step of `micro_batches` sequences of 64 tokens on each of `replicas`.
double sent_by_first(std::uint32_t npus, std::uint32_t replicas, const std::string& keys,
                     const std::string& model = small_model) {
  constexpr std::uint32_t micro_batches = 3;
  const std::string job = training_job(fmt::format("model: {{{}}}, sequence: 64, global-batch: {}, {}", model,
                                                   micro_batches * replicas, keys));
  return static_cast<double>(
      Study().scenario(scenario_of(instant_network(npus), job)).run_alone()["npus/bytes_sent"][0]);
}

std::vector<std::pair<std::uint32_t, std::uint32_t>> parts_of(const RankGroup& group) {
  std::vector<std::pair<std::uint32_t, std::uint32_t>> parts;
  for (const GroupShape& part : group) parts.emplace_back(part.size, part.stride);
  return parts;
}

}  // namespace

// The embeddings and the logits together add as much as half a layer.
TEST(LayoutBytes, TensorParallelism) {
  constexpr double gathered = 3 * activation_bytes * 3 / 4;
  for (const char* merged : {"on", "off"}) {
    const std::string keys = fmt::format("tensor-parallel: 4, merge-collectives: {}, ", merged);
    EXPECT_EQ(sent_by_first(4, 1, keys + "sequence-parallel: off"), 8.5 * 4 * 2 * gathered);
    EXPECT_EQ(sent_by_first(4, 1, keys + "sequence-parallel: off, recompute: full"),
              (8.5 * 4 + 8 * 2) * 2 * gathered);
    EXPECT_EQ(sent_by_first(4, 1, keys + "sequence-parallel: on"), 8.5 * 10 * gathered);
    EXPECT_EQ(sent_by_first(4, 1, keys + "precision: fp8"), (8 * (4 + 6 * 0.5) + 5) * gathered);
  }
}

// Rajbhandari et al. (2020), section 7: twice the model for stages 0 to 2, and three times for stage 3.
TEST(LayoutBytes, DataParallelism) {
  constexpr double once = model_bytes * 3 / 4;
  EXPECT_EQ(sent_by_first(4, 4, "zero: 0"), 2 * once);
  EXPECT_EQ(sent_by_first(4, 4, "zero: 1"), 2 * once);
  EXPECT_EQ(sent_by_first(4, 4, "zero: 1, gradient-bytes: 4"), 3 * once);
  EXPECT_EQ(sent_by_first(4, 4, "zero: 2"), (1 + 3) * once);
  for (const std::string overlap : {"on", "off", "50%"})
    EXPECT_EQ(sent_by_first(4, 4, "zero: 3, overlap: " + overlap), 3 * 3 * once);
  EXPECT_EQ(sent_by_first(4, 4, "zero: 3, reshard: off"), 2 * once);
  EXPECT_EQ(sent_by_first(8, 8, "zero: 3, shard-group: 4"), 3 * 3 * once + model_bytes / 4);
}

TEST(LayoutBytes, ContextAndPipelineParallelism) {
  constexpr double keys_and_values = 64 * 2 * 128 * 2;
  EXPECT_EQ(sent_by_first(4, 1, "context-parallel: 4"),
            (3 * 8 * 3 * keys_and_values + 2 * model_bytes) * 3 / 4);
  EXPECT_EQ(sent_by_first(4, 1, "pipeline-parallel: 4"), 3 * activation_bytes);
  EXPECT_EQ(sent_by_first(4, 1, "pipeline-parallel: 4, virtual-stages: 2"), 3 * 3 * activation_bytes);
  EXPECT_EQ(sent_by_first(2, 1, "pipeline-parallel: 2", small_model + ", tied-embeddings: on"),
            3 * activation_bytes + 2 * table_weights);
}

TEST(LayoutBytes, ExpertParallelism) {
  constexpr double dense_bytes = 2 * (8 * (small_attention_weights + 2 * 256 + 8 * 256) + 2 * table_weights);
  constexpr double one_copy = 3 * 8 * 4 * activation_bytes;
  EXPECT_EQ(sent_by_first(4, 4, "expert-parallel: 4, deduplicate: off", small_experts),
            (2 * one_copy + 2 * dense_bytes) * 3 / 4);
  // Both of a token's experts are on one GPU in 1 case of 7.
  EXPECT_NEAR(sent_by_first(4, 4, "expert-parallel: 4", small_experts),
              ((2 - 1.0 / 7) * one_copy + 2 * dense_bytes) * 3 / 4, 500);
  constexpr double own_experts = 2 * 8 * 4 * small_feed_forward_weights;
  EXPECT_EQ(sent_by_first(4, 4, "expert-parallel: 2, deduplicate: off", small_experts),
            one_copy + 2 * dense_bytes * 3 / 4 + own_experts);
}

TEST(LayoutBytes, UnevenRoutingLoadsOneGpuAndSparesTheRest) {
  const auto run = [](const char* imbalance) {
    return run_scenario(
        instant_network(4),
        training_job(fmt::format("model: {{like: mixtral-8x7b, layers: 1}}, sequence: 4096, global-batch: 4, "
                                 "expert-parallel: 4, expert-imbalance: {}",
                                 imbalance)));
  };
  const Results even = run("1");
  const Results uneven = run("2.5");
  for (const char* column : {"npus/bytes_sent", "npus/compute_ns"}) {
    Integers more = uneven[column];
    std::ranges::sort(more);
    for (std::int64_t& value : more) value -= even[column][0];
    EXPECT_THAT(-more[0], near(static_cast<double>(more[3]) / 3, 0.05)) << column;
    EXPECT_GT(more[3], even[column][0] / 10) << column;
  }
  EXPECT_GT(uneven["training/expert_ns"][0], 10 * even["training/expert_ns"][0]);
}

// The first is the example in Megatron-LM's parallel_state.py.
TEST(LayoutBytes, GroupsFollowTheOrderOfRanks) {
  using testing::Pair;
  const auto groups_of = [](const std::string& keys) {
    return RankGroups::of(
               setup_of(16, "model: {" + small_experts + "}, sequence: 8, global-batch: 8, " + keys).layout,
               8)
        .value();
  };
  const RankGroups usual = groups_of("tensor-parallel: 2, pipeline-parallel: 4");
  EXPECT_THAT(parts_of(usual.tensor), ElementsAre(Pair(2, 1)));
  EXPECT_THAT(parts_of(usual.data.shards), ElementsAre(Pair(2, 2)));
  EXPECT_EQ(usual.stages.stage_of(13), 3);
  const RankGroups llama =
      groups_of("tensor-parallel: 2, context-parallel: 2, pipeline-parallel: 2, order: tp-cp-pp-dp");
  EXPECT_THAT(parts_of(llama.data.shards), ElementsAre(Pair(2, 2), Pair(2, 8)));
  EXPECT_EQ(llama.stages.stage_of(13), 1);
  const RankGroups folded = groups_of("tensor-parallel: 2, expert-parallel: 8, expert-tensor-parallel: 1");
  EXPECT_THAT(parts_of(folded.expert), ElementsAre(Pair(8, 1)));
  EXPECT_THAT(parts_of(folded.expert_data.shards), ElementsAre(Pair(2, 8)));
}

}  // namespace orrery::test
