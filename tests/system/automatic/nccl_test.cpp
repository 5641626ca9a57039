#include "calibration/nccl_time.h"
#include "tests/helpers/dice.h"
#include "tests/helpers/scenarios.h"

namespace orrery::test {
namespace {

std::string nccl_machine(std::uint32_t servers, std::uint32_t per_server,
                         const std::string& backend = "analytical") {
  return fmt::format(
      "backend: {}, topology: {{type: rail-optimised, servers: {}, npus-per-server: {}, "
      "scale-up: {{bandwidth: 450GB/s, latency: 100ns}}, bandwidth: 50GB/s, latency: 100ns}}",
      backend, servers, per_server);
}

std::string nccl_job(const std::string& kind, Bytes bytes) {
  return fmt::format("{{phases: [{{collective: {}, size: {}}}]}}", kind, bytes);
}

Study& with_nccl_defaults(Study&& study, const std::string& network, const std::string& job) {
  study.folder.write("own.yml", "{format: 2, across-servers: {in-switch-efficiency: 60%}}");
  return study.scenario(scenario_of(network, job, "system: {profile: own.yml}"));
}

}  // namespace

TEST(ProgramNccl, TheSimulationFollowsTheClosedFormThatIsFitted) {
  NcclConstants constants;
  constants.in_switch_efficiency = 0.6;
  for (std::uint64_t seed = 0; seed < 80; ++seed) {
    Dice dice(seed);
    const std::uint32_t servers = dice.between(2, 9);
    const std::uint32_t per_server = dice.pick({2, 4, 8});
    const auto kind = static_cast<CollectiveKind>(seed % 5 % 4);
    const Bytes share = Bytes{1} << dice.between(4, 22);
    const double members = servers * per_server;
    const NcclCall call{
        kind, static_cast<double>(share) * members, members, 1.0 * servers, 1.0 * per_server, 450, 50, true};
    const NcclPlan plan = NcclPlan::of(call, NcclExpectation::of(call), constants);
    const std::string job =
        nccl_job(std::string(name_of(kind)), gathers(kind) ? share : static_cast<Bytes>(call.bytes));
    EXPECT_THAT(with_nccl_defaults({}, nccl_machine(servers, per_server), job).run_alone().last_finish(),
                near(closed_form_ns(call, plan, constants, 210), plan.is_tree() ? 0.25 : 0.1))
        << job << " on " << servers << " x " << per_server;
  }
}

TEST(Nccl, ChoosesAlgorithmAndProtocolBySizeOnEveryBackend) {
  for (const char* backend : {"analytical", "flow", "packet"}) {
    const auto chosen = [&](const std::string& kind, Bytes bytes) {
      return with_nccl_defaults({}, nccl_machine(4, 4, backend), nccl_job(kind, bytes))
          .run()
          .texts.at("collectives/algorithm");
    };
    EXPECT_THAT(chosen("all-reduce", 64), ElementsAre("NCCL tree, LL"));
    EXPECT_THAT(chosen("all-gather", 64), ElementsAre("NCCL ring, LL"));
    EXPECT_THAT(chosen("all-gather", 50'000), ElementsAre("NCCL ring, LL128; 4 channels"));
    EXPECT_THAT(chosen("all-to-all", 400'000), ElementsAre("NCCL all-to-all, Simple"));
  }
}

// The times are from nccl-tests-cluster (xxrjun, Apache-2.0), on ten servers of eight H100s.
TEST(ProgramNccl, TheShippedProfileGivesMeasuredTimesUnderAuto) {
  for (const auto& [kind, bytes, measured_us] : {std::tuple{"all-reduce", 1 << 30, 6149},
                                                 {"all-reduce", 1 << 27, 1251},
                                                 {"all-to-all", 1 << 28, 5335}}) {
    Study study;
    study.scenario(
        scenario_of(nccl_machine(10, 8), nccl_job(kind, bytes), "system: {profile: h100, algorithm: auto}"));
    EXPECT_THAT(study.run_alone().last_finish(), near(measured_us * 1e3, 0.2)) << kind;
  }
}

TEST(ProgramNccl, APresetYieldsToItsProfile) {
  const auto run = [](const std::string& machine, std::uint32_t npus) {
    const std::string job =
        fmt::format("jobs: [{{npus: {}, phases: [{{collective: all-reduce, size: 64MiB}}]}}]", npus);
    return Study().scenario(machine + "\nsystem: {profile: h100, algorithm: auto}\n" + job).run_alone();
  };
  for (const std::uint32_t npus : {8, 32}) {
    const Results preset = run("machine: {preset: dgx-h100, gpus: 32}", npus);
    const Results as_fitted = run("network: {" + nccl_machine(4, 8) + "}", npus);
    EXPECT_THAT(preset.last_finish(), near(static_cast<double>(as_fitted.last_finish()), 0.01));
    EXPECT_THAT(preset["collectives/bound_ns"],
                ElementsAre(near((1 << 26) * (npus == 8 ? 1.0 / 450 : 1.5 / 400), 0.001)));
  }
}

TEST(ProgramNccl, HasAChannelForEachAdapter) {
  const Results results = Study()
                              .scenario(
                                  "machine: {preset: dgx-h100, gpus: 16}\n"
                                  "network: {backend: flow, topology: {adapters-per-server: 4}}\n"
                                  "system: {profile: h100}\njobs: [" +
                                  nccl_job("all-gather", 64'000'000) + "]")
                              .run_alone();
  EXPECT_THAT(results.texts.at("collectives/algorithm"), ElementsAre(HasSubstr("4 channels")));
  EXPECT_THAT(results.last_finish(), near(1.15 * 15 * 64e6 / 200, 0.13));
}

TEST(Nccl, SaysSoIfItTakesThePlaceOfAGivenAlgorithm) {
  Study study;
  study.folder.write("own.yml", "{format: 2, across-servers: {}}");
  const Results results = study
                              .scenario(scenario_of(nccl_machine(2, 2), nccl_job("all-gather", 1000),
                                                    "system: {profile: own.yml, algorithm: direct}"))
                              .run();
  EXPECT_THAT(results.warnings(), Contains(HasSubstr("'algorithm' gives way")));
}

TEST(Nccl, AProtocolCountsEachServerOnce) {
  const std::string job = "{placement: [0, 2, 1, 3], phases: [{collective: all-reduce, size: 8}]}";
  const auto with = [](const std::string& keys) {
    return "system: {protocols: {all-reduce: {fixed-cost: 1ms, " + keys + "}}}";
  };
  EXPECT_GT(run_scenario(nccl_machine(2, 2), job, with("servers: 2")).last_finish(), 1'000'000);
  EXPECT_THAT(scenario_fault(nccl_machine(2, 2), job, with("servers: 2, within-server: on")),
              HasSubstr("no group would match"));
}

TEST(Nccl, WithoutAutoAShippedProfileKeepsToServersAndSaysSo) {
  const std::string job = nccl_job("all-reduce", 100'000);
  const Results results = run_scenario(nccl_machine(2, 2), job, "system: {profile: h100}");
  EXPECT_EQ(results.last_finish(), run_scenario(nccl_machine(2, 2), job).last_finish());
  EXPECT_THAT(results.warnings(), Contains(HasSubstr("algorithm: auto")));
}

}  // namespace orrery::test
