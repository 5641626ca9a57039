// The scheduler and the arrivals against queueing theory (Kleinrock, 1975).
#include <cmath>

#include "tests/helpers/serving.h"

namespace orrery::test {
namespace {

double mean_square_of(const Integers& values) {
  double sum = 0;
  for (const std::int64_t value : values) sum += static_cast<double>(value) * static_cast<double>(value);
  return sum / static_cast<double>(values.size());
}

double variation_of(const Integers& values) {
  return std::sqrt(std::max(mean_square_of(values) / (mean_of(values) * mean_of(values)) - 1, 0.0));
}

double iteration_ns(const Results& results) {
  return static_cast<double>(results.total("replicas/busy_ns")) /
         static_cast<double>(results.total("replicas/iterations"));
}

}  // namespace

TEST(Queueing, OneRequestAtATimeWaitsAsInMD1) {
  for (const int rate : {300, 700}) {
    const Results results = serve_alone(
        1, fmt::format("max-requests: 1, requests: {{rate: {}/s, count: 40000, input: 8, output: 1}}", rate));
    const double service = iteration_ns(results);
    const double load = rate * service / 1e9;
    EXPECT_NEAR(mean_of(results["requests/queued_ns"]) / (load * service / (2 * (1 - load))), 1, 0.06)
        << rate;
  }
}

TEST(Queueing, AnswersOfManyLengthsWaitAsPollaczekAndKhinchineSay) {
  const Results results =
      serve_alone(1, "max-requests: 1, requests: {rate: 120/s, count: 30000, input: 8, output: {mean: 4}}");
  const double per_ns = 120 / 1e9;
  const double step = iteration_ns(results);
  const double load = per_ns * step * mean_of(results["requests/output_tokens"]);
  const double wait =
      per_ns * step * step * mean_square_of(results["requests/output_tokens"]) / (2 * (1 - load));
  EXPECT_NEAR(mean_of(results["requests/queued_ns"]) / wait, 1, 0.06);
}

// With room for all, a request only waits for the iteration under way to end.
TEST(Queueing, ABusyReplicaWithRoomMakesARequestWaitHalfAnIteration) {
  const Results results = serve_alone(1, "requests: {rate: 2000/s, count: 10000, input: 8, output: 20}");
  EXPECT_NEAR(mean_of(results["requests/queued_ns"]) / iteration_ns(results), 0.5, 0.02);
  EXPECT_NEAR(mean_of(results["requests/tpot_ns"]) / iteration_ns(results), 1, 0.01);
}

TEST(Queueing, LittlesLawHoldsInTheReplicasAndForTheClients) {
  const std::string lengths = "input: {mean: 100, most: 400}, output: {mean: 30, most: 100}";
  const std::string pool = "message-latency: 10ns, max-requests: 16, max-tokens: 64, cache-tokens: 1024, ";
  const Results open = serve_alone(2, pool + "requests: {rate: 300/s, count: 4000, " + lengths + "}");
  const double inside =
      open.reals.at("replicas/mean_requests")[0] + open.reals.at("replicas/mean_requests")[1];
  EXPECT_NEAR(inside * static_cast<double>(open.last_finish()) /
                  static_cast<double>(open.total("requests/latency_ns")),
              1, 0.002);
  EXPECT_GT(open["serving/preemptions"][0], 0);

  const Results closed = serve_alone(
      2, pool + "requests: {clients: 40, think-time: 20ms, count: 4000, warm-up: 200, " + lengths + "}");
  const double cycle_seconds = static_cast<double>(closed["serving/latency_mean_ns"][0]) / 1e9 + 0.02;
  EXPECT_NEAR(closed.reals.at("serving/requests_per_second")[0] * cycle_seconds, 40, 0.8);
}

TEST(Queueing, GapsAndLengthsHaveTheMeansAndDeviationsThatWereAskedFor) {
  for (const double variation : {0.0, 0.5, 1.0, 3.0}) {
    const serving::Setup setup = serving_setup_of(
        2,
        fmt::format("requests: {{rate: 600/min, arrival-cv: {}, count: 9, input: 1, output: 1}}", variation));
    Integers gaps;
    for (std::uint32_t request = 0; request < 50'000; ++request)
      gaps.push_back(setup.requests.gap_before(request, 7).whole_ns());
    EXPECT_NEAR(mean_of(gaps), 1e8, 3e6);
    EXPECT_NEAR(variation_of(gaps), variation, 0.03 * variation + 1e-4);
  }
  for (const auto& [keys, mean, variation] : {std::tuple("{mean: 500}", 500.0, 1.0),
                                              {"{mean: 500, deviation: 250}", 500, 0.5},
                                              {"{least: 100, most: 300}", 200, 1 / std::sqrt(12.0)}}) {
    const serving::Setup setup =
        serving_setup_of(2, fmt::format("requests: {{clients: 1, input: {}, output: 1}}", keys));
    Integers lengths;
    for (std::uint32_t request = 0; request < 50'000; ++request)
      lengths.push_back(setup.requests.size_of(request, 7).input);
    EXPECT_NEAR(mean_of(lengths) / mean, 1, 0.02) << keys;
    EXPECT_NEAR(variation_of(lengths) / variation, 1, 0.03) << keys;
  }
}

}  // namespace orrery::test
