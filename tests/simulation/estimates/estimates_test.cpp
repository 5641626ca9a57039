#include <orrery/orrery.h>

#include "tests/helpers/random_scenario.h"
#include "tests/helpers/random_study.h"
#include "tests/helpers/scenarios.h"
#include "tests/helpers/world.h"

namespace orrery::test {
namespace {

/// The estimates on one rank. The test fails unless all ranks together give the very same.
std::vector<Estimate> estimates_of(const Study& study) {
  RunObserver silent;
  std::vector<Estimate> alone = check(Ranks::alone(), study.inputs, 1, silent).estimates;
  if (world().size() == 1) return alone;
  const Plan together = check(world(), study.inputs, world().size(), silent);
  EXPECT_TRUE(!world().is_root() || together.estimates == alone);
  return alone;
}

Estimate estimate_on(const Study& study, const std::string& backend) {
  const std::vector<Estimate> all = estimates_of(study);
  const auto found = std::ranges::find(all, backend, &Estimate::backend);
  return found != all.end() ? *found : Estimate{backend, {}, "it is not listed"};
}

RunCost expected_cost(const Study& study, const std::string& backend = "analytical") {
  const Estimate estimate = estimate_on(study, backend);
  EXPECT_EQ(estimate.obstacle, "");
  return estimate.cost.value_or(RunCost());
}

double real_events(Study& study, const std::string& backend) {
  const std::string own = std::exchange(study.inputs.backend, backend);
  const Results results = study.run_alone();
  study.inputs.backend = own;
  return static_cast<double>(results.total("run/events_per_rank"));
}

double events_ratio(Study& study, const std::string& backend = "analytical") {
  const double expected = expected_cost(study, backend).events;
  return expected / real_events(study, backend);
}

testing::Matcher<double> within_factor(double factor) {
  return AllOf(testing::Ge(1 / factor), testing::Le(factor));
}

/// Every backend that is listed must take the input, and come near its estimate. The events of flows depend
/// on whom they meet, which is not foreseen.
void expect_near_on_each_backend(Study& study, double factor, const std::string& context) {
  constexpr double most_events = 300'000;
  for (const auto& [backend, cost, obstacle] : estimates_of(study)) {
    if (find_registered_backend(backend) != nullptr) continue;
    EXPECT_EQ(obstacle, "") << context;
    if (!cost || cost->events > most_events) continue;
    EXPECT_THAT(cost->events / real_events(study, backend), within_factor(backend == "flow" ? 3 : factor))
        << backend << ", " << context;
  }
}

class EstimateLog final : public RunObserver {
 public:
  void on_estimates(const std::vector<Estimate>& estimates, const std::string& backend) override {
    for (const Estimate& estimate : estimates) {
      if (estimate.backend == backend) own.push_back(estimate.cost.value_or(RunCost()));
    }
  }

  std::vector<RunCost> own;
};

/// A kind of job that is not written as a script.
class OpaqueWork final : public JobWork {
  class Idle final : public Job {
    [[nodiscard]] std::vector<Program*> programs() override { return {}; }
    [[nodiscard]] TrafficPattern traffic() const override { return {}; }
    [[nodiscard]] std::string describe() const override { return "nothing"; }
    [[nodiscard]] std::vector<std::string> communicator_names() const override { return {"all"}; }
  };

  KeyTable keys(const JobOutline& /*job*/) override {
    return {Key("opaque", size_, as::count(1, 9), Default::required(), "A size")};
  }
  [[nodiscard]] WorkTraits traits() const override { return {}; }
  [[nodiscard]] std::unique_ptr<Job> make_job(const JobDescription& /*description*/,
                                              const JobSite& /*site*/) const override {
    return std::make_unique<Idle>();
  }

  std::uint32_t size_ = 0;
};

/// An algorithm that has no outline.
class OpaqueAlgorithm final : public Algorithm {
  void start(const Phase& phase) const override { phase.prepare({}); }
  void on_received(const Phase& /*phase*/) const override {}
  void on_ready(const Phase& phase) const override { phase.finish(); }
};

const std::string sixteen_npus = leaf_spine("leaves: 4, npus-per-leaf: 4", "analytical");

}  // namespace

TEST(Estimates, CountTheEventsOfRandomScenariosOnEveryBackend) {
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    Study study;
    const RandomScenario drawn = draw_scenario(seed, study);
    expect_near_on_each_backend(study, 3, drawn.text);
  }
}

TEST(Estimates, CountTheEventsOfRandomTraces) {
  for (std::uint64_t seed = 0; seed < 25; ++seed) {
    Study study;
    make_random_study(seed, study);
    expect_near_on_each_backend(study, 3, fmt::format("seed {}", seed));
  }
}

TEST(Estimates, FollowTheAlgorithmOfEachCollective) {
  for (const std::string_view kind : collective_names) {
    for (const char* algorithms :
         {"ring", "direct", "[halvingDoubling, ring]", "[ring, doubleBinaryTree]", "inNetwork"}) {
      const bool only_moves_data = kind == "all-to-all" || kind == "gather" || kind == "scatter";
      const bool reduces_all =
          kind == "all-reduce" || kind == "broadcast" || kind == "reduce" || kind == "barrier";
      const std::string_view list = algorithms;
      if ((list == "inNetwork" && only_moves_data) || (list.ends_with("Tree]") && !reduces_all)) continue;
      Study study;
      study.scenario(scenario_of(
          leaf_spine("leaves: 5, npus-per-leaf: 4") + ", segment: 16KB",
          fmt::format("{{steps: 2, phases: [{{collective: {}{}}}]}}", kind,
                      kind == "barrier" ? "" : ", size: 200KB"),
          fmt::format("system: {{{}-implementation: {}, preferred-dataset-splits: 2}}", kind, algorithms)));
      EXPECT_THAT(events_ratio(study, "congestion"), within_factor(1.6)) << kind << ", " << algorithms;
    }
  }
}

TEST(Estimates, CoverALargeJobFromASample) {
  for (const char* job :
       {"{transformer: {layers: 8, hidden: 256, sequence: 256, tensor-parallel: 4, pipeline-parallel: 4, "
        "micro-batches: 2, flops: 1TFLOP/s}}",
        "{placement: random, data-parallel: {forward: 1us, gradients: 1MB, buckets: 2}}",
        "{npus: 100, phases: [{flows: all-to-all, size: 1KB}]}, {steps: 50, phases: [{flows: incast, size: "
        "1KB}]}",
        "{phases: [{flows: [{from: 77, to: 3, size: 2GB}]}]}"}) {
    Study study;
    study.scenario(scenario_of(leaf_spine("leaves: 16, npus-per-leaf: 16"), job));
    EXPECT_THAT(events_ratio(study, "congestion"), within_factor(1.4)) << job;
  }
}

TEST(Estimates, FindTheFewTracesThatHoldTheTraffic) {
  Study study;
  study.network("Switch", "200", byte_per_ns, "100").traces([](std::uint32_t npu) {
    if (npu == 131) return Trace{send(1, 57, 40'000'000)};
    return npu == 57 ? Trace{receive(1, 131, 40'000'000)} : Trace{compute(1, 1)};
  });
  EXPECT_THAT(events_ratio(study, "packet"), within_factor(1.5));
}

TEST(Estimates, CountTheMiceForAsLongAsTheJobsLastOnEachBackend) {
  Study study;
  study.scenario(scenario_of(sixteen_npus, "{steps: 2, phases: [{compute: 1ms}, {flows: incast, size: 1MB}]}",
                             "mice: {interval: 5us, size: [100, 2KB]}"));
  EXPECT_GT(real_events(study, "congestion"), 5 * real_events(study, "analytical"));
  expect_near_on_each_backend(study, 1.5, "");
}

TEST(Estimates, FollowTheKeysOfEachBackend) {
  const std::string servers = leaf_spine(
      "leaves: 2, npus-per-leaf: 4, npus-per-server: 4, scale-up: {bandwidth: 9GB/s, latency: 100ns}");
  for (const char* keys :
       {"segment: 1KB, packet: {mtu: 500}", "segment: none, packet: {transport: datagram}",
        "flit: {size: 64}", "packet: {in-server: flows, mtu: 500}",
        "packet: {load-balancing: spray}, faults: [{link: [leaf 0, spine 0], speed: 50%}]"}) {
    Study study;
    study.scenario(scenario_of(servers + ", " + keys, "{phases: [{collective: all-reduce, size: 100KB}]}"));
    expect_near_on_each_backend(study, 1.6, keys);
  }
}

TEST(Estimates, HaveMemoryForWhatIsUnderWayAtOnce) {
  const auto memory_of = [](const char* algorithm, int steps) {
    Study study;
    study.scenario(
        scenario_of(leaf_spine("leaves: 32, npus-per-leaf: 32"),
                    fmt::format("{{steps: {}, phases: [{{collective: all-gather, size: 1KB}}]}}", steps),
                    fmt::format("system: {{all-gather-implementation: {}}}", algorithm)));
    return expected_cost(study).memory_bytes;
  };
  // A million messages, and each has at least its event.
  EXPECT_GT(memory_of("direct", 1) - memory_of("ring", 1), 1e6 * sizeof(Event));
  EXPECT_LT(memory_of("ring", 1000), 1.01 * memory_of("ring", 1));
}

TEST(Estimates, DoNotTakeAllNpusToSendAsManyFlowsAsTheBusiest) {
  std::string flows;
  for (int to = 1; to < 1024; ++to) flows += fmt::format("{{from: 0, to: {}, size: 1KB}}, ", to);
  Study study;
  const auto memory_with = [&](const std::string& phase) {
    study.scenario(
        scenario_of(leaf_spine("leaves: 32, npus-per-leaf: 32"), "{steps: 5, phases: [" + phase + "]}"));
    return expected_cost(study, "packet").memory_bytes;
  };
  EXPECT_THAT(memory_with("{flows: [" + flows + "]}") / memory_with("{flows: incast, size: 1KB}"),
              within_factor(1.2));
}

TEST(Estimates, HaveMemoryForThePacketsThatNoWindowHoldsBack) {
  const auto memory_with = [](const std::string& keys) {
    Study study;
    study.scenario(
        scenario_of(leaf_spine("leaves: 4, npus-per-leaf: 4", "packet") + ", packet: {" + keys + "}",
                    "{phases: [{flows: incast, size: 4GB}]}"));
    return expected_cost(study, "packet").memory_bytes;
  };
  // Fourteen of the fifteen million packets are queued when the last is sent.
  EXPECT_GT(memory_with("transport: datagram, buffer: unlimited"), 14e6 * sizeof(Packet));
  EXPECT_THAT(memory_with("transport: datagram") / memory_with("transport: roce"), within_factor(1.2));
}

TEST(Estimates, LeaveOutABackendThatRefusesTheNetwork) {
  Study study;
  study.scenario(scenario_of(sixteen_npus + ", faults: [{node: spine 0}]", "{phases: [{compute: 1us}]}"));
  EXPECT_EQ(estimate_on(study, "flit").obstacle, "it is not listed");
  EXPECT_EQ(events_ratio(study, "packet"), 1);
}

TEST(Estimates, AreUnknownForWhatIsAddedFromOutside) {
  if (find_registered_backend("opaque") == nullptr) {
    register_backend(
        {"opaque", [](const BackendSite& /*site*/) { return std::unique_ptr<NetworkBackend>(); }});
    register_job_kind({"opaque", std::make_unique<OpaqueWork>});
    register_algorithm("opaque", std::make_unique<OpaqueAlgorithm>(), {CollectiveKind::all_to_all});
  }
  const std::string job = "{npus: 8, phases: [{collective: all-to-all, size: 1KB}]}";
  Study study;
  study.scenario(scenario_of(sixteen_npus, job));
  EXPECT_EQ(estimate_on(study, "opaque"), (Estimate{"opaque", {}, "it is not built in"}));
  EXPECT_GT(expected_cost(study).events, 0);
  study.scenario(scenario_of(sixteen_npus, job + ", {opaque: 1}"));
  EXPECT_EQ(estimate_on(study, "packet"),
            (Estimate{"packet", {}, "the kind of job 'opaque' does not say what it sends"}));
  study.scenario(scenario_of(sixteen_npus, job, "system: {all-to-all-implementation: opaque}"));
  EXPECT_EQ(estimate_on(study, "packet"),
            (Estimate{"packet", {}, "the algorithm 'opaque' does not say what it sends"}));
}

TEST(Estimates, ComeOnceBeforeARunAndEndAtItsLimit) {
  Study study;
  study.scenario(
      scenario_of(wide_leaf_spine("leaves: 2, npus-per-leaf: 4"),
                  "{steps: 100000, phases: [{compute: 1ms}, {collective: all-reduce, size: 8KB}]}"));
  EstimateLog log;
  const RunOptions options{.output = study.folder.path("results.h5"),
                           .command_line = "",
                           .until = Instant() + Duration::from_ns(20'000'000)};
  const RunSummary summary = simulate(world(), study.inputs, options, log);
  ASSERT_EQ(log.own.size(), world().is_root() ? 1 : 0);
  for (const RunCost& cost : log.own)
    EXPECT_THAT(cost.events / static_cast<double>(summary.events), within_factor(1.5));
}

}  // namespace orrery::test
