#include <bit>

#include "examples/extension/circuit_backend.h"
#include "examples/extension/fixed_window.h"
#include "examples/extension/halo.h"
#include "examples/extension/hypercube.h"
#include "examples/extension/recursive_doubling.h"
#include "tests/helpers/dice.h"
#include "tests/helpers/scenarios.h"
#include "tests/helpers/world.h"

namespace orrery::test {

class Extension : public testing::Test {
 protected:
  Extension() {
    if (find_registered_backend("circuit") != nullptr) return;
    register_backend(
        {.name = "circuit", .saves_state = true, .design = std::make_unique<circuits::CircuitDesign>});
    register_backend({"forgetful", make_circuits});
    register_algorithm("recursiveDoubling", std::make_unique<circuits::RecursiveDoubling>(),
                       {CollectiveKind::all_reduce});
    register_topology({"hypercube", std::make_unique<circuits::HypercubeDesign>});
    register_transport(
        {.name = "fixed-window", .make = std::make_unique<circuits::FixedWindowDesign>, .uses_pfc = true});
    register_job_kind({"halo", std::make_unique<circuits::Halo>});
  }

  static std::string hypercube(int dimensions, const std::string& backend) {
    return fmt::format("backend: {}, topology: {{type: hypercube, dimensions: {}, {}}}", backend, dimensions,
                       plain_links);
  }
  static std::string windowed(const std::string& keys) {
    return ", packet: {transport: fixed-window, mtu: 1000, header: 0, " + keys + "}";
  }
  static std::unique_ptr<NetworkBackend> make_circuits(const BackendSite& site) {
    return std::make_unique<circuits::CircuitBackend>(site, read_duration(site.options.require("retune")));
  }
  static std::string switched(std::uint64_t npus, const std::string& options = "circuit: {retune: 5us}") {
    return leaf_spine(fmt::format("leaves: {}, npus-per-leaf: 1", npus), "circuit") + ", " + options;
  }

  const std::string job = "{phases: [{collective: all-reduce, size: 1000}]}";
  const std::string doubling = "system: {all-reduce-implementation: recursive-doubling}";
};

TEST_F(Extension, MeetsItsClosedForm) {
  const Results results = run_scenario(switched(8), job, doubling);
  // Each round has the endpoint delay, a retune, the data and four links.
  EXPECT_THAT(results.finish(), Each(10 + 3 * (10 + 5000 + 1000 + 400)));
  EXPECT_THAT(results["circuits/retunes"], Each(3));
  EXPECT_THAT(results["circuits/receives"], Each(3));
  EXPECT_EQ(results["circuits/released_ns"], results.finish());
  EXPECT_THAT(results.texts.at("configuration"), ElementsAre(HasSubstr(R"("options":{"retune":"5us"})")));
  EXPECT_THAT(results.texts.at("configuration"), ElementsAre(HasSubstr(R"("circuit":{"retune_ns":5000)")));
}

TEST_F(Extension, TheAlgorithmRunsOnAnyCountAndBackend) {
  Dice dice(4);
  for (const char* backend : {"analytical", "congestion", "flow", "packet", "flit"}) {
    const std::uint64_t npus = 2 + dice.below(13);
    const std::uint64_t core = std::bit_floor(npus);
    const Results results =
        run_scenario(leaf_spine(fmt::format("leaves: {}, npus-per-leaf: 1", npus), backend), job, doubling);
    EXPECT_EQ(results.total("npus/bytes_received"),
              1000 * (core * std::countr_zero(core) + 2 * (npus - core)))
        << npus;
  }
}

TEST_F(Extension, TheBackendCarriesFlowsMiceAndAstraSimsFiles) {
  const Results results = run_scenario(switched(4), "{phases: [{flows: shift, size: 1000}]}",
                                       "mice: {start: 8us, interval: 1us, size: 100}");
  EXPECT_THAT(results.finish(), Each(6400));

  Study study;
  study.mesh(2).backend("circuit").traces({{send(1, 1, 1000)}, {receive(1, 0, 1000)}});
  study.inputs.settings = {"network.circuit.retune=2us"};
  EXPECT_THAT(study.run().finish(), Each(3100));
  EXPECT_THAT(study.backend("analytical").run().warnings(), Contains(HasSubstr("'circuit' has no effect")));
}

TEST_F(Extension, BadInputIsRefusedWithItsLine) {
  EXPECT_THAT(scenario_fault(switched(4, "circuit: {retune: 1us, colour: red}"), job),
              HasSubstr("scenario.yml:1: 'colour' is not a known key"));
  EXPECT_THAT(scenario_fault(switched(4, ""), job),
              HasSubstr("scenario.yml:1: 'circuit' lacks the key 'retune'"));
  EXPECT_THAT(
      scenario_fault(switched(4), job, "system: {all-gather-implementation: recursiveDoubling}"),
      HasSubstr("scenario.yml:3: 'all-gather-implementation' names 'recursiveDoubling', which does not run"));
  EXPECT_THAT(scenario_fault(leaf_spine("leaves: 2, npus-per-leaf: 2"), job,
                             "system: {all-reduce-implementation: [recursiveDoubling, ring]}"),
              HasSubstr("does not run reduce-scatter"));
}

TEST_F(Extension, ABackendMayReadItsOptionsItself) {
  const auto network = [](const std::string& options) {
    return leaf_spine("leaves: 8, npus-per-leaf: 1", "forgetful") + ", forgetful: {retune: 5us" + options +
           "}";
  };
  EXPECT_EQ(Study().scenario(scenario_of(network(""), job)).run_in_parallel().finish(),
            run_scenario(switched(8), job).finish());
  EXPECT_THAT(scenario_fault(network(", colour: red"), job),
              HasSubstr("scenario.yml:1: 'colour' is not a known key"));
}

TEST_F(Extension, ABackendThatSavesNothingRefusesCheckpoints) {
  Study study;
  study.scenario(scenario_of(switched(4, "forgetful: {retune: 1us}"), job)).backend("forgetful");
  RunObserver silent;
  const RunOptions options{.output = study.folder.path("results.h5"),
                           .command_line = "",
                           .checkpoint = study.folder.path("state")};
  EXPECT_THAT([&] { simulate(world(), study.inputs, options, silent); },
              testing::ThrowsMessage<SharedError>(HasSubstr("cannot save its state")));
}

TEST_F(Extension, AHypercubesRouteHasALinkForEachBitThatDiffers) {
  Dice dice(5);
  for (int trial = 0; trial < 3; ++trial) {
    const std::uint64_t source = dice.below(32);
    const std::uint64_t destination = source ^ (1 + dice.below(31));
    const std::string flow =
        fmt::format("{{phases: [{{flows: [{{from: {}, to: {}, size: 1000}}]}}]}}", source, destination);
    const int links = std::popcount(source ^ destination);
    EXPECT_EQ(run_scenario(hypercube(5, "analytical"), flow).last_finish(), links * 100 + 1000);
    EXPECT_EQ(run_scenario(hypercube(5, "congestion"), flow).last_finish(), links * (100 + 1000));
  }
}

TEST_F(Extension, AHaloExchangeRunsOnAHypercubeOnEveryBackend) {
  for (const char* backend : {"analytical", "congestion", "flow", "packet", "flit"}) {
    const Results results =
        run_scenario(hypercube(4, backend), "{steps: 2, halo: {width: 4, size: 5000, compute: 1us}}");
    EXPECT_THAT(results["npus/bytes_received"], Each(2 * 4 * 5000)) << backend;
    EXPECT_THAT(results["npus/compute_ns"], Each(2000)) << backend;
    // No step is shorter than its compute and one halo's time on a link.
    EXPECT_GE(results.last_finish(), 2 * (1000 + 5000)) << backend;
  }
}

TEST_F(Extension, AFixedWindowSendsOneWindowEachRoundTrip) {
  const std::string flow = "{phases: [{flows: [{from: 0, to: 7, size: 12000}]}]}";
  // Three links each way, for a packet of 1000 bytes and an acknowledgement of 4.
  constexpr int round_trip = 3 * (1000 + 100) + 3 * (4 + 100);
  const auto finish = [&](int window) {
    return run_scenario(
               hypercube(3, "packet") + windowed(fmt::format("fixed-window: {{packets: {}}}", window)), flow)
        .last_finish();
  };
  EXPECT_EQ(finish(1), 12 * round_trip);
  EXPECT_EQ(finish(2), 6 * round_trip + 1000);
  EXPECT_EQ(finish(12), round_trip + 11 * 1000);
}

TEST_F(Extension, TheTransportCarriesSprayedCollectivesAndMiceAndNamesALoss) {
  const std::string fabric = leaf_spine("leaves: 3, npus-per-leaf: 2", "packet");
  const Results results =
      run_scenario(fabric + windowed("load-balancing: spray"),
                   "{phases: [{collective: all-to-all, size: 60000}]}", "mice: {interval: 5us, size: 1500}");
  EXPECT_GE(results.last_finish(), 50'000);
  EXPECT_THAT(results.texts.at("configuration"), ElementsAre(HasSubstr(R"("packets":16)")));
  EXPECT_THAT(
      Study().scenario(scenario_of(fabric + windowed("error-rate: 20%"), job)).fault(ExitCode::stalled),
      HasSubstr("lost"));
}

TEST_F(Extension, TheKeysOfNewKindsAreCheckedLikeAnyOthers) {
  EXPECT_THAT(scenario_fault(hypercube(21, "analytical"), job), HasSubstr("scenario.yml:1: 'dimensions'"));
  EXPECT_THAT(scenario_fault(hypercube(2, "packet") + windowed("fixed-window: {packet: 2}"), job),
              HasSubstr("'packet' is not a known key"));
  EXPECT_THAT(scenario_fault(hypercube(2, "analytical"), "{halo: {width: 3, size: 1}}"),
              HasSubstr("scenario.yml:2: 'width' does not divide"));
  EXPECT_THAT(run_scenario(hypercube(2, "packet") + ", packet: {fixed-window: {packets: 2}}", job).warnings(),
              ElementsAre(HasSubstr("'fixed-window' has no effect when 'transport' is roce")));

  Study study;
  study.scenario(scenario_of(hypercube(2, "analytical"), "{halo: {width: 2, size: 1}}"));
  study.inputs.settings = {"network.topology.dimensions=3", "jobs.0.halo.size=7"};
  EXPECT_EQ(study.run().total("npus/bytes_sent"), 8 * 4 * 7);
}

TEST_F(Extension, NamesThatWouldBeMisreadAreRefused) {
  for (const char* name : {"Packet", "circuit", "topology", "a b", ""})
    EXPECT_THROW(register_backend({name, make_circuits}), std::invalid_argument) << name;
  EXPECT_THROW(register_topology({"Fat-Tree", std::make_unique<circuits::HypercubeDesign>}),
               std::invalid_argument);
  EXPECT_THROW(register_transport({"mtu", std::make_unique<circuits::FixedWindowDesign>}),
               std::invalid_argument);
  EXPECT_THROW(register_job_kind({"placement", std::make_unique<circuits::Halo>}), std::invalid_argument);
  for (const char* name : {"Ring", "oneHop", "direct2", "a_b"}) {
    EXPECT_THROW(register_algorithm(name, std::make_unique<circuits::RecursiveDoubling>(),
                                    {CollectiveKind::all_reduce}),
                 std::invalid_argument)
        << name;
  }
}

}  // namespace orrery::test
