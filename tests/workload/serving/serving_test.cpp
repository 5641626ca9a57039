#include "tests/helpers/serving.h"

#include <cstdlib>

#include "support/text/text.h"

namespace orrery::test {
namespace {

std::string serving_fault(const std::string& keys, std::uint32_t npus = 8) {
  return scenario_fault(slow_servers(npus), serving_job(keys));
}

Results serve_on_ranks(const std::string& keys, const std::string& job_keys = "") {
  return run_scenario(slow_servers(4), serving_job(keys, job_keys));
}

const std::string few_requests = "requests: {clients: 2, count: 4, input: 10, output: 3}";

}  // namespace

TEST(Serving, ALoneRequestTakesItsMessagesAndItsIterations) {
  const Results results = serve_on_ranks(
      "router: round-robin, requests: {clients: 1, count: 2, input: 10, output: 4}", "start: 1ms");
  const auto iteration = static_cast<double>(results["requests/tpot_ns"][1]);
  EXPECT_NEAR(iteration, 1e6 + 2 * 10'000, 10'000);
  const double of_prompt = static_cast<double>(results["replicas/busy_ns"][0]) - 3 * iteration;
  // The first replica shares the router's host. The way to the second and back has four links.
  const double here = 2 * 200'000 + 1.01 * of_prompt;
  EXPECT_THAT(results["requests/ttft_ns"], ElementsAre(near(here, 0.002), near(here + 4 * 50'000, 0.002)));
  EXPECT_THAT(results["requests/arrival_ns"],
              ElementsAre(1'000'000, near(1e6 + here + 3 * iteration, 0.002)));
  EXPECT_THAT(results["npus/exposed_comm_ns"], Each(0));
  EXPECT_THAT(results.warnings(), IsEmpty());
}

TEST(Serving, AFrontEndDelaysARequestByItsPromptAndTheOthersThatItHasOpen) {
  std::string software = plain_software();
  for (const auto& [key, time] : {std::pair("request-overhead", "5ms"),
                                  {"prompt-token-overhead", "10us"},
                                  {"open-request-overhead", "40ms"}})
    software = replaced(software, fmt::format(" {}: 0", key), fmt::format(" {}: {}", key, time));
  const Results results =
      serve_alone(2, "software: " + software + ", requests: {clients: 3, count: 3, input: 100, output: 1}");
  EXPECT_THAT(results["requests/ttft_ns"],
              ElementsAre(near(7.5e6, 0.02), near(27.5e6, 0.01), near(47.5e6, 0.01)));
}

TEST(Serving, EveryBackendRunsItAlikeOnAnyRanks) {
  const std::string keys =
      "model: {" + small_experts +
      "}, prefill: {tensor-parallel: 2}, decode: {attention-data-parallel: 3, pipeline-parallel: 2}, "
      "requests: {clients: 4, count: 6, input: {most: 6}, output: {most: 4}}";
  for (const std::string backend :
       {"analytical", "flow", "congestion", "packet", "packet, packet: {transport: uet}", "flit"}) {
    const std::string network = fmt::format(
        "backend: {}, topology: {{type: leaf-spine, leaves: 2, npus-per-leaf: 4, bandwidth: 10GB/s, latency: "
        "2us}}",
        backend);
    const Results results = run_scenario(network, serving_job(keys));
    EXPECT_THAT(results["requests/outcome"], Each(1)) << backend;
    // Two lanes take turns on the first stage.
    EXPECT_THAT(results["serving/tpot_mean_ns"][0], near(2e6, 0.1)) << backend;
  }
}

TEST(Serving, RandomJobsServeEveryTokenAlikeOnAnyRanks) {
  const char* wanted = std::getenv("ORRERY_SERVING_SCENARIOS");
  const std::uint64_t scenarios = wanted != nullptr ? std::stoull(wanted) : 10;
  for (std::uint64_t seed = 0; seed < scenarios; ++seed) {
    const std::string keys = draw_serving(seed);
    SCOPED_TRACE(keys);
    Study study;
    study.inputs.rendezvous = seed % 7 == 6;
    const Results results = study
                                .scenario(scenario_of(slow_servers(16, seed % 3 == 0 ? "flow" : "analytical"),
                                                      serving_job(keys, "jitter: 5%"),
                                                      seed % 2 == 0 ? "system: {algorithm: auto}" : ""))
                                .run();
    ASSERT_THAT(results["requests/outcome"], AllOf(testing::SizeIs(20), Each(1)));
    EXPECT_EQ(results.total("replicas/decode_tokens") + results.total("requests/preemptions"),
              results.total("requests/output_tokens") - 20);
    EXPECT_GE(results.total("replicas/prompt_tokens"),
              results.total("requests/input_tokens") - results.total("requests/cached_tokens"));
    EXPECT_THAT(results.reals.at("replicas/cache_peak"), Each(testing::Le(1)));
    for (std::size_t row = 0; row < 20; ++row) {
      EXPECT_GT(results["requests/ttft_ns"][row],
                results["requests/queued_ns"][row] + results["requests/transfer_ns"][row] + 900'000);
    }
  }
}

TEST(Serving, RoutersTakeTurnsOrAvoidLoadOrFollowPrefixes) {
  const auto under = [](const std::string& router) {
    return serve_alone(4, "max-requests: 2, cache-tokens: 2000, router: " + router +
                              ", requests: {rate: 250/s, count: 1500, input: 300, output: {mean: 20, most: "
                              "200}, prefix: 256, prefixes: 16}");
  };
  const Results in_turn = under("round-robin");
  const Results by_load = under("least-loaded");
  const Results by_prefix = under("prefix");
  EXPECT_THAT(in_turn["replicas/requests"], Each(375));
  EXPECT_LT(mean_of(by_load["requests/queued_ns"]), 0.6 * mean_of(in_turn["requests/queued_ns"]));
  // A cache holds about 6 of the 16 prefixes, so one that gets any request has its prefix as often.
  EXPECT_NEAR(in_turn.reals.at("serving/cached_share")[0], 6.5 / 16 * 256 / 300, 0.05);
  EXPECT_GT(by_prefix.reals.at("serving/cached_share")[0], 0.7);
}

TEST(Serving, AShortPrefixDoesNotOutweighTheLoad) {
  const Results results = serve_alone(
      4, "router: prefix, requests: {rate: 1500/s, count: 400, input: 2000, prefix: 32, output: 2}");
  EXPECT_THAT(results["replicas/requests"], Each(near(100, 0.3)));
}

TEST(Serving, RatesLeaveOutTheTimeThatTheReplicasTakeToFill) {
  const Results results =
      serve_alone(1, "requests: {rate: 1000/s, arrival-cv: 0, duration: 600ms, input: 1, output: 200}");
  EXPECT_NEAR(results.reals.at("serving/requests_per_second")[0], 1000, 30);
}

TEST(Serving, TheSummaryFollowsFromTheRows) {
  const Results results = serve_alone(
      2,
      "max-requests: 4, objectives: {first-token: 10ms, latency: 40ms}, "
      "requests: {rate: 300/s, count: 1001, warm-up: 100, input: 50, output: {least: 2, most: 40}}");
  Integers waits(results["requests/ttft_ns"].begin() + 100, results["requests/ttft_ns"].end());
  std::ranges::sort(waits);
  EXPECT_EQ(results["serving/ttft_p50_ns"][0], waits[450]);
  EXPECT_EQ(results["serving/ttft_p99_ns"][0], waits[891]);
  const std::int64_t from = results["requests/arrival_ns"][100];
  const std::int64_t until = results["requests/arrival_ns"].back();
  double tokens = 0;
  double good = 0;
  for (std::size_t row = 0; row < 1001; ++row) {
    const std::int64_t latency = results["requests/latency_ns"][row];
    const std::int64_t end = results["requests/arrival_ns"][row] + latency;
    if (end <= from || end > until) continue;
    tokens += static_cast<double>(results["requests/output_tokens"][row]);
    good += results["requests/ttft_ns"][row] <= 10'000'000 && latency <= 40'000'000 ? 1 : 0;
  }
  const double seconds = static_cast<double>(until - from) / 1e9;
  EXPECT_NEAR(results.reals.at("serving/output_tokens_per_second_per_gpu")[0], tokens / seconds / 2, 0.01);
  EXPECT_NEAR(results.reals.at("serving/goodput")[0], good / seconds, 0.01);
  EXPECT_THAT(results.reals.at("serving/good_share")[0], AllOf(testing::Gt(0.3), testing::Lt(0.9)));
}

TEST(Serving, AWarmUpMayBeATime) {
  const Results results = serve_on_ranks(
      "requests: {rate: 100/s, arrival-cv: 0, duration: 95ms, warm-up: 35ms, input: 1, output: 1}",
      "start: 1s");
  EXPECT_THAT(results["serving/warm_up"], ElementsAre(3));
  EXPECT_THAT(results["serving/served"], ElementsAre(6));
  EXPECT_NEAR(results.reals.at("serving/requests_per_second")[0], 100, 0.01);
}

TEST(Serving, AStragglerHoldsBackItsWholeReplica) {
  const std::string keys = "tensor-parallel: 4, " + few_requests;
  const std::int64_t usual = serve_on_ranks(keys)["serving/tpot_mean_ns"][0];
  EXPECT_THAT(serve_on_ranks(keys, "stragglers: [{npu: 2, slowdown: 2}]")["serving/tpot_mean_ns"][0] - usual,
              near(1e6, 0.05));
}

TEST(Serving, ARunThatIsCutShortKeepsTheRowsSoFar) {
  Study study;
  study.inputs.traced_npus = "1";
  study.scenario(scenario_of(
      slow_servers(4), serving_job("tensor-parallel: 2, requests: {clients: 2, input: 10, output: 3}")));
  const Results results = study.run_in_parallel(Instant() + Duration::from_ns(20'000'000));
  EXPECT_THAT(results["requests/outcome"], ElementsAre(1, 1, 0, 0));
  EXPECT_THAT(results.texts.at("nodes/name"), AllOf(Contains("iteration"), Contains("tensor all-reduce")));
}

TEST(Serving, AModelThatDoesNotFitIsToldWhatWould) {
  EXPECT_THAT(serving_fault("model: llama3-70b, " + few_requests),
              AllOf(HasSubstr("scenario.yml:2: 'model' does not fit in memory: the weights take 131.4 GiB"),
                    HasSubstr("'tensor-parallel: 2', or 'pipeline-parallel: 2', or 'precision: fp8'")));
  EXPECT_THAT(serving_fault("model: deepseek-v3, precision: fp8, prefill: {tensor-parallel: 16}, decode: "
                            "{attention-data-parallel: 8}, " +
                                few_requests,
                            32),
              AllOf(HasSubstr("'decode' does not fit"), HasSubstr("'attention-data-parallel: 16'")));
}

TEST(Serving, ARequestLongerThanTheCacheIsRefusedByName) {
  EXPECT_THAT(serving_fault("cache-tokens: 64, requests: {clients: 9, duration: 9s, input: {mean: 200, "
                            "deviation: 9}, output: 1}"),
              HasSubstr("is longer than the cache"));
  EXPECT_THAT(serving_fault("cache-tokens: 64, requests: {clients: 1, input: 60, output: 6}"),
              HasSubstr("a request of 60 + 6 tokens is longer than the cache of 64 tokens"));
  const Results results = serve_on_ranks(
      "cache-tokens: 64, requests: {clients: 2, duration: 30ms, input: {least: 50, most: 90}, output: 5}");
  for (std::size_t row = 0; row < results["requests/outcome"].size(); ++row)
    EXPECT_EQ(results["requests/outcome"][row], results["requests/input_tokens"][row] > 60 ? 2 : 1);
  EXPECT_THAT(results.warnings(),
              ElementsAre(AllOf(HasSubstr("is longer than the cache of 64"), HasSubstr("That refused"))));
}

TEST(Serving, ALoadThatIsTooMuchIsNamedAndEnds) {
  const auto under = [](const std::string& keys, int rate) {
    return serve_alone(
        1, fmt::format("max-requests: 10, {}requests: {{rate: {}/s, count: 3000, input: 5, output: 11}}",
                       keys, rate));
  };
  // Ten requests get a token each millisecond, and need eleven.
  EXPECT_THAT(under("", 800).warnings(), IsEmpty());
  EXPECT_THAT(
      under("", 1500).warnings(),
      ElementsAre(HasSubstr("come at 1500 a second, but the aggregated replicas can serve only about 88")));
  const Results bounded = under("backlog: 100, ", 9000);
  EXPECT_THAT(bounded.warnings(),
              Contains(HasSubstr("were turned away, since the 'backlog' of 100 was full")));
  EXPECT_THAT(bounded["serving/served"][0], near(400, 0.1));
  Study slowed;
  slowed.inputs.compute_scale = 3;
  slowed.scenario(
      scenario_of(instant_network(2), serving_job("prefill: {max-tokens: 256}, decode: {}, requests: {rate: "
                                                  "500/s, duration: 1s, input: 256, output: 2}")));
  EXPECT_THAT(slowed.run_alone(Instant() + Duration::from_ns(1000)).warnings(),
              Contains(HasSubstr("the prefill replicas can serve only about 3")));
  // Only the run shows that the link is too slow for the caches.
  const Results slow =
      Study()
          .scenario(scenario_of(
              slow_servers(8, "flow"),
              serving_job(
                  "prefill: {}, decode: {}, requests: {rate: 800/s, count: 200, input: 1000, output: 2}",
                  "placement: [0, 4]")))
          .run_alone();
  EXPECT_THAT(slow.warnings(), ElementsAre(HasSubstr("did not keep up with these requests")));
}

TEST(Serving, KeysThatCannotWorkAreRefusedWithTheirMend) {
  for (const auto& [keys, mention] : std::vector<std::pair<std::string, std::string>>{
           {"tensor-parallel: 3, " + few_requests, "heads"},
           {"model: llama3-70b, tensor-paralel: 4, " + few_requests,
            "the nearest known one is 'tensor-parallel'"},
           {"attention-data-parallel: 2, " + few_requests, "give more 'replicas' instead"},
           {fmt::format("model: {{{}}}, tensor-parallel: 2, expert-parallel: 4, {}", small_experts,
                        few_requests),
            "does not divide the 2 GPUs"},
           {"replicas: 3, tensor-parallel: 4, " + few_requests, "take 12 GPUs, but the job has 8"},
           {"prefill: {}, " + few_requests, "needs 'decode' beside it"},
           {"max-tokens: 8, max-requests: 9, " + few_requests, "is more than 'max-tokens'"},
           {"software: {release: 9}, " + few_requests, "which the profile lacks"},
           {"requests: {rate: 5/s, input: 1, output: 1}", "would never end"},
           {"requests: {rate: 1e9/s, duration: 60s, input: 1, output: 1}", "more than the limit"},
           {"requests: {rate: 1e-9, count: 5, input: 1, output: 1}", "over months"},
           {"requests: {rate: 5/day, count: 1, input: 1, output: 1}", "such as 20/s"},
           {"requests: {clients: 1, rate: 5/s, input: 1, output: 1}", "does not go with 'clients'"},
           {"requests: {clients: 1, input: {least: 9, most: 5}, output: 1}", "is below 'least'"},
           {"requests: {clients: 1, input: 9, output: 1, prefix: 10}", "is longer than any 'input'"},
           {"requests: {clients: 1, count: 5, warm-up: 5, input: 1, output: 1}", "leaves none"}})
    EXPECT_THAT(serving_fault(keys), HasSubstr(mention)) << keys;
}

TEST(Serving, KeysWithoutEffectGetAWarning) {
  EXPECT_THAT(serve_alone(4,
                          "replicas: 3, router: prefix, backlog: 5, deduplicate: off, "
                          "requests: {clients: 1, count: 1, arrival-cv: 2, input: 1, output: 1}")
                  .warnings(),
              testing::UnorderedElementsAre(
                  HasSubstr("leaves 1 of the job's 4 GPUs idle"), HasSubstr("finds no prefixes"),
                  HasSubstr("'backlog' has no effect"), HasSubstr("'deduplicate' has no effect"),
                  HasSubstr("'arrival-cv' has no effect")));
}

}  // namespace orrery::test
