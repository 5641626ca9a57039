// What a serving job sends, against closed forms; and what that takes.
#include "tests/helpers/serving.h"

namespace orrery::test {
namespace {

constexpr double hidden = 256;
constexpr double layers = 8;
/// Keys and values of 4 heads of 32, in BF16.
constexpr double cache_of_token = layers * 2 * 4 * 32 * 2;
const std::string one_request = "requests: {clients: 1, count: 1, input: 100, output: 5}";
/// Its prompt, and each token but the last.
constexpr double tokens_run = 104;

Results serve(std::uint32_t npus, const std::string& keys, const std::string& rest = "",
              const std::string& backend = "analytical") {
  return run_scenario(slow_servers(npus, backend), serving_job(keys), rest);
}

Results serve_on_preset(const std::string& machine, const std::string& keys,
                        const std::string& backend = "flow") {
  return Study()
      .scenario(fmt::format("machine: {{{}}}\nnetwork: {{backend: {}}}\njobs: [{}]\n", machine, backend,
                            serving_job(keys)))
      .run_alone();
}

}  // namespace

TEST(ServingTraffic, TensorParallelismReducesEachLayerTwice) {
  const double bytes = tokens_run * hidden * 2 * 2 * layers * 1.5;
  const std::string keys = "tensor-parallel: 4, " + one_request;
  const Results merged = serve(4, keys);
  const Results apart = serve(4, keys + ", merge-collectives: off");
  EXPECT_EQ(merged["npus/bytes_sent"][1], bytes);
  EXPECT_EQ(apart["npus/bytes_sent"][1], bytes);
  EXPECT_EQ(merged.total("collectives/count"), 5);
  EXPECT_EQ(apart.total("collectives/count"), 5 * 2 * layers);
}

TEST(ServingTraffic, ACollectiveInRoundsLoadsEachLinkAsTheDirectOneWould) {
  for (const std::uint32_t gpus : {4U, 6U, 36U}) {
    const Results results =
        serve_on_preset("preset: gb200-nvl72, gpus: 72",
                        fmt::format("model: {{{}, experts: 36, top-k: 4}}, replicas: 1, "
                                    "attention-data-parallel: {}, deduplicate: off, "
                                    "requests: {{clients: {}, count: {}, input: 1000, output: 1}}",
                                    small_model, gpus, gpus, gpus));
    const double tokens = 1000 + static_cast<double>(results["replicas/iterations"][0]) - 1;
    EXPECT_THAT(results.texts.at("collectives/algorithm"), ElementsAre("direct; in rounds"));
    EXPECT_THAT(results["npus/bytes_sent"][1],
                near(tokens * layers * 4 * hidden * 4 * (gpus - 1) / gpus, 0.001));
  }
}

TEST(ServingTraffic, APipelineHandsOnEachTokenOnce) {
  const Results results = serve(4, "tensor-parallel: 2, pipeline-parallel: 2, " + one_request);
  EXPECT_EQ(results["npus/bytes_sent"][1] - results["npus/bytes_sent"][3], tokens_run * hidden);
  EXPECT_GT(results["npus/bubble_ns"][3], 0);
}

TEST(ServingTraffic, TokensGoToTheirExpertsAndBack) {
  const std::string keys =
      "model: {" + small_experts + "}, attention-data-parallel: 8, precision: fp8, " + one_request;
  const double of_copy = tokens_run * layers * hidden * (1 + 2);
  const double of_messages = 2 * 256 + 4 * 101;
  EXPECT_THAT(serve(8, keys + ", deduplicate: off")["npus/bytes_sent"][0],
              near(of_copy * 2 * 7 / 8 + of_messages, 0.002));
  // Of two experts among 8, some are in the other server with a chance of 11 in 14. Each GPU there gets a
  // quarter of what came.
  const Results results = serve(8, keys);
  const double all_tokens = tokens_run + 7 * 5;
  EXPECT_THAT(results.total("npus/bytes_sent"),
              near(of_copy * all_tokens / tokens_run * (11.0 / 14 + 2 * 3.0 / 4) + of_messages, 0.01));
}

TEST(ServingTraffic, EachDecodingGpuFetchesTheLayersAndHeadsThatItNeeds) {
  const std::string request = ", requests: {clients: 1, count: 1, input: 1000, output: 2}";
  const auto fetched = [&](const std::string& prefill, const std::string& decode,
                           const std::string& model = "") {
    const Results results = serve(
        16, fmt::format("{}prefill: {{{}}}, decode: {{replicas: 1, {}}}{}", model, prefill, decode, request));
    const std::int64_t first = results["replicas/first_npu"][1];
    const auto received = results["npus/bytes_received"].begin() + first;
    return Integers(received, received + results["replicas/gpus"][1]);
  };
  EXPECT_THAT(fetched("tensor-parallel: 4", "tensor-parallel: 1"),
              ElementsAre(near(1000 * cache_of_token, 0.002)));
  EXPECT_THAT(fetched("pipeline-parallel: 3", "tensor-parallel: 2, pipeline-parallel: 2"),
              Each(near(250 * cache_of_token, 0.01)));
  // With more GPUs than key-value heads, two have each.
  EXPECT_THAT(fetched("tensor-parallel: 2", "tensor-parallel: 8"), Each(near(250 * cache_of_token, 0.02)));
  const std::string windowed = "model: {" + small_model + ", window: 100, full-attention-every: 2}, ";
  EXPECT_THAT(fetched("tensor-parallel: 4", "tensor-parallel: 1", windowed),
              ElementsAre(near(550 * cache_of_token, 0.003)));
  const std::string latent =
      "model: {" + small_model + ", latent: {kv-rank: 48, rope-size: 16, value-size: 32}}, ";
  EXPECT_THAT(fetched("tensor-parallel: 4", "tensor-parallel: 2", latent),
              Each(near(1000 * layers * 64 * 2, 0.02)));
}

TEST(ServingTraffic, ACacheTakesItsTimeOnTheWireAndSharesItWithATrainingJob) {
  const std::string network =
      "backend: flow, packet: {congestion-control: none}, topology: {type: leaf-spine, leaves: 2, "
      "npus-per-leaf: 2, spines: 1, oversubscription: 2, bandwidth: 1GB/s, latency: 20us}";
  const std::string job =
      serving_job("prefill: {}, decode: {}, requests: {clients: 1, count: 1, input: 1000, output: 2}",
                  "placement: [0, 2]");
  const std::string rival = "{placement: [1, 3], training: {gpu: h100, software: first-guess, model: {" +
                            small_model + "}, sequence: 16, global-batch: 64, zero: 3}}";
  const std::int64_t alone = run_scenario(network, job)["requests/transfer_ns"][0];
  EXPECT_THAT(alone, near(1000 * cache_of_token + 300'000, 0.05));
  EXPECT_THAT(run_scenario(network, job + ", " + rival)["requests/transfer_ns"][0],
              near(1.85 * static_cast<double>(alone), 0.1));
}

TEST(ServingTraffic, MergedCollectivesTakeAsLongAsThoseOfEachLayer) {
  const std::string requests =
      ", software: {like: first-guess, scale-up-efficiency: 95%}, "
      "requests: {clients: 32, count: 32, input: {least: 100, most: 900}, output: 6}";
  for (const auto& [machine, layout] :
       {std::pair("preset: dgx-h100, gpus: 8", "model: {like: llama3-70b, layers: 8}, tensor-parallel: 8"),
        {"preset: dgx-a100, gpus: 16", "model: {like: llama3-70b, layers: 8}, tensor-parallel: 16"},
        {"preset: dgx-h100, gpus: 16",
         "model: {like: deepseek-v3, layers: 8}, attention-data-parallel: 16"}}) {
    const Results merged = serve_on_preset(machine, layout + requests);
    const Results apart = serve_on_preset(machine, layout + requests + ", merge-collectives: off");
    EXPECT_THAT(merged["serving/latency_mean_ns"][0],
                near(static_cast<double>(apart["serving/latency_mean_ns"][0]), 0.04))
        << layout;
    EXPECT_LT(merged.attributes.at("run@messages"), apart.attributes.at("run@messages") / 8);
  }
}

TEST(ServingTraffic, ATokenTakesNoLessThanReadingTheWeightsAndTheCache) {
  const Results results =
      serve_on_preset("preset: dgx-h100, gpus: 8",
                      "model: llama3-70b, software: first-guess, tensor-parallel: 8, max-tokens: 300000, "
                      "requests: {clients: 32, count: 32, input: 8000, output: 200}",
                      "analytical");
  const double weights = 2 * 69.5e9;
  const double cache = 32.0 * 8000 * 80 * 2 * 8 * 128 * 2;
  const double reading_ns = (weights + cache) / 8 / 3350;
  EXPECT_THAT(std::ranges::min(results["requests/tpot_ns"]),
              AllOf(testing::Gt(reading_ns), testing::Lt(2.5 * reading_ns)));
  const double prompt_ns = 8000 * 2 * 68.4e9 / 8 / 989e3;
  EXPECT_THAT(std::ranges::min(results["requests/ttft_ns"]),
              AllOf(testing::Gt(prompt_ns), testing::Lt(5 * prompt_ns)));
  // 85% of what the weights leave.
  EXPECT_THAT(results["replicas/cache_tokens"][0],
              near(0.85 * (8 * 80 * 0x1p30 - 2 * 70.55e9) / (cache / 32 / 8000), 0.002));
}

TEST(ServingTraffic, ReplicasLieWholeInRacksIfTheGpusAllow) {
  const std::string keys =
      "model: {" + small_model + ", experts: 32}, requests: {clients: 1, count: 1, input: 1, output: 1}, ";
  const auto firsts = [&](const std::string& layout) {
    return serve_on_preset("preset: gb200-nvl72, gpus: 144", keys + layout,
                           "analytical")["replicas/first_npu"];
  };
  EXPECT_THAT(firsts("attention-data-parallel: 32"), ElementsAre(0, 32, 72, 104));
  EXPECT_THAT(firsts("prefill: {replicas: 2, tensor-parallel: 8}, decode: {attention-data-parallel: 32}"),
              ElementsAre(64, 136, 0, 32, 72, 104));
  EXPECT_THAT(firsts("replicas: 3, attention-data-parallel: 48"), ElementsAre(0, 48, 96));
}

}  // namespace orrery::test
