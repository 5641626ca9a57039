// What no network can do, no backend may.
#include <cstdlib>
#include <map>
#include <numeric>

#include "network/backend_models.h"
#include "network/backend_registry.h"
#include "network/link_report.h"
#include "network/routing/route_time.h"
#include "partitions/configuration.h"
#include "simulation/inputs/load_configuration.h"
#include "tests/helpers/random_scenario.h"
#include "tests/helpers/scenarios.h"
#include "tests/helpers/wire_bounds.h"
#include "tests/helpers/world.h"

namespace orrery::test {
namespace {

/// Holds one run's results to the laws. It works from the results file and the cables alone.
class Judge {
 public:
  Judge(const RandomScenario& scenario, const NetworkDescription& network, const Results& results)
      : scenario_(scenario),
        network_(network),
        topology_(make_topology(network.topology)),
        results_(results) {
    run_ns_ = static_cast<double>(results.last_finish()) + 2;
    for (std::size_t i = 0; i < flow_count(); ++i)
      run_ns_ = std::max(run_ns_,
                         static_cast<double>(results["flows/start_ns"][i] + results["flows/fct_ns"][i] + 2));
  }

  void no_link_is_busy_for_longer_than_the_run() const {
    // Needless repeats and credit may still be on their way when the last NPU finishes.
    if (std::ranges::any_of(column("senders/credits"), std::identity())) return;
    if (!column("packets/repeated").empty() &&
        column("packets/repeated")[0] >
            results_.total("ports/drops") +
                (column("ports/trims").empty() ? 0 : results_.total("ports/trims")))
      return;
    EXPECT_THAT(column("links/busy_ns"), Each(testing::Le(run_ns_)));
    std::map<std::pair<NodeId, NodeId>, double> carried;
    for (std::size_t i = 0; i < column("links/bytes").size(); ++i)
      carried[{column("links/source")[i], column("links/target")[i]}] +=
          static_cast<double>(column("links/bytes")[i]);
    for (const auto& [ends, bytes] : carried)
      EXPECT_LE(bytes, capacity(ends.first, ends.second) * run_ns_ * rounding)
          << ends.first << " to " << ends.second;
  }

  void no_npu_moves_more_than_its_links_carry() const {
    for (NpuId npu = 0; npu < topology_->npu_count(); ++npu) {
      for (const char* name : {"npus/bytes_received", "npus/bytes_sent"})
        EXPECT_LE(static_cast<double>(column(name)[npu]), capacity(npu, std::nullopt) * run_ns_ * rounding)
            << name << npu;
    }
  }

  void no_flow_beats_an_empty_network() const {
    std::map<std::pair<NpuId, NpuId>, WireBound> bounds;
    for (std::size_t i = 0; i < flow_count(); ++i) {
      const std::pair<NpuId, NpuId> ends(results_["flows/source"][i], results_["flows/destination"][i]);
      if (!bounds.contains(ends)) bounds[ends] = wire_bound(*topology_, ends.first, ends.second);
      const double least_ns = bounds[ends].latency_ns +
                              static_cast<double>(results_["flows/bytes"][i]) / bounds[ends].bytes_per_ns;
      EXPECT_GE(static_cast<double>(results_["flows/fct_ns"][i] + 1) * rounding, least_ns) << "flow " << i;
      // A way round a fault, or several paths at once, may be better than the flow's own route.
      if (scenario_.has_faults ||
          (model_of(network_).reads("packet") && network_.packet.balancing != Balancing::ecmp))
        continue;
      EXPECT_GE(results_.reals.at("flows/slowdown")[i], 0.999) << "flow " << i;
    }
  }

  /// The route is read off the links that carried the flow. Between the time of a fluid, and that with a
  /// packet's wait at every hop, there is little room.
  void a_lone_flow_takes_its_routes_time() const {
    const auto bytes = static_cast<double>(results_["flows/bytes"][0]);
    constexpr double enough_to_tell_from_acks = 20'000;
    if (bytes < enough_to_tell_from_acks) return;
    double latency_ns = 0;
    double packet_ns = 0;
    double slowest = INFINITY;
    for (std::size_t i = 0; i < column("links/bytes").size(); ++i) {
      if (static_cast<double>(column("links/bytes")[i]) < bytes) continue;
      const LinkSpec& link = link_between(column("links/source")[i], column("links/target")[i]);
      latency_ns += link.latency_ns;
      packet_ns += 9100 / link.bytes_per_ns;
      slowest = std::min(slowest, link.bytes_per_ns);
    }
    const auto arrival_ns = static_cast<double>(results_["npus/comm_ns"][results_["flows/destination"][0]]);
    constexpr double most_for_headers = 1.02;
    EXPECT_GE((arrival_ns + 1) * rounding, latency_ns + bytes / slowest);
    EXPECT_LE(arrival_ns, latency_ns + packet_ns + bytes / slowest * most_for_headers);
    EXPECT_NEAR(results_.reals.at("flows/slowdown")[0], 1, 0.02);
  }

  void bytes_are_conserved() const {
    if (scenario_.reduces_in_network) return;
    EXPECT_EQ(results_.total("npus/bytes_sent"), results_.total("npus/bytes_received"));
    // What enters a switch leaves it, unless it is lost or trimmed there, or is a pause frame.
    const auto has_any = [&](const char* name) {
      return std::ranges::count(column(name), 0) < std::ssize(column(name));
    };
    if (scenario_.has_changes || has_any("ports/drops") || has_any("ports/pauses") || has_any("ports/trims"))
      return;
    std::vector<std::int64_t> balance(topology_->node_count());
    for (std::size_t i = 0; i < column("links/bytes").size(); ++i) {
      balance[column("links/source")[i]] -= column("links/bytes")[i];
      balance[column("links/target")[i]] += column("links/bytes")[i];
    }
    // Flows divide a trunk's bytes among its cables, each to a whole byte.
    const std::int64_t slack = network_.backend == "flow" && network_.packet.spreads_messages() ? 16 : 0;
    EXPECT_THAT(Integers(balance.begin() + topology_->npu_count(), balance.end()),
                Each(AllOf(testing::Ge(-slack), testing::Le(slack))));
  }

 private:
  /// Times are rounded to a picosecond for each flit or packet.
  static constexpr double rounding = 1.001;

  [[nodiscard]] const Integers& column(const std::string& name) const {
    static const Integers none;
    return results_.integers.contains(name) ? results_[name] : none;
  }
  [[nodiscard]] std::size_t flow_count() const { return column("flows/bytes").size(); }

  [[nodiscard]] double capacity(NodeId node, std::optional<NodeId> peer) const {
    double rate = 0;
    for (std::uint32_t i = 0; i < topology_->degree(node); ++i) {
      const Port port = topology_->port(node, i);
      if (port.peer == peer.value_or(port.peer)) rate += port.link->bytes_per_ns;
    }
    return rate;
  }

  /// Parallel links are alike.
  [[nodiscard]] const LinkSpec& link_between(NodeId node, NodeId peer) const {
    std::uint32_t port = 0;
    while (topology_->port(node, port).peer != peer) ++port;
    return *topology_->port(node, port).link;
  }

  const RandomScenario& scenario_;
  const NetworkDescription& network_;
  std::unique_ptr<Topology> topology_;
  const Results& results_;
  double run_ns_;
};

/// For two NPUs and one cable. It has no queues though it claims to, and commits the crime that it is given.
class Outlaw final : public NetworkBackend {
 public:
  explicit Outlaw(const BackendSite& site)
      : NetworkBackend(site.engine, site.router.topology().npu_count()),
        topology_(site.router.topology()),
        crime_(site.options.require("crime").text()) {}

  [[nodiscard]] Duration lookahead(TrafficPattern /*traffic*/) const override {
    return Duration::from_ns(100);
  }

  void report(TableSink& results) const override {
    LinkReport links(results, topology_, LinkReport::BusyTime::measured);
    for (const NpuId npu : ownership().locals()) {
      const Bytes bytes = crime_ == "smuggle" ? 1 : endpoint(npu).bytes_sent;
      links.add(npu, 0, bytes,
                Duration::from_ns(static_cast<std::int64_t>(bytes) / (crime_ == "speed" ? 2 : 1)));
    }
    links.end();
  }

 private:
  void transmit(const Message& message, Callback on_arrival) override {
    Message arriving = message;
    if (crime_ == "lose") --arriving.bytes;
    const auto bytes = static_cast<std::int64_t>(message.bytes);
    deliver_after(Duration::from_ns(100 + (crime_ == "haste" && message.source == 0 ? bytes / 2 : bytes)),
                  arriving, on_arrival);
  }

  const Topology& topology_;
  std::string crime_;
};

bool is_built_in(const std::string& backend) { return find_registered_backend(backend) == nullptr; }

}  // namespace

// It takes its backends from the registry, so a new one is covered as it is. ORRERY_LAW_SCENARIOS sets how
// many scenarios are drawn.
TEST(Laws, HoldForEveryBackendInRandomScenarios) {
  const char* wanted = std::getenv("ORRERY_LAW_SCENARIOS");
  const std::uint64_t scenarios = wanted != nullptr ? std::stoull(wanted) : 40;
  std::map<std::string, std::uint64_t> runs;
  for (std::uint64_t seed = 0; seed < scenarios; ++seed) {
    for (const std::string& backend : backend_models().names()) {
      if (!is_built_in(backend)) continue;
      Study study;
      const RandomScenario scenario = draw_scenario(seed, study.backend(backend));
      SCOPED_TRACE(backend + " on\n" + scenario.text);
      NetworkDescription network;
      try {
        Warnings of_other_backends;
        network = load_configuration(Ranks::alone(), study.inputs, 1, of_other_backends).network;
      } catch (const SharedError& refusal) {
        EXPECT_THAT(refusal.what(), HasSubstr("could deadlock"));
        continue;
      }
      ++runs[backend];
      Results results;
      EXPECT_NO_THROW(results = seed % 4 == 0 ? study.run() : study.run_in_parallel());
      if (results.integers.empty()) continue;
      const Judge judge(scenario, network, results);
      judge.no_flow_beats_an_empty_network();
      judge.bytes_are_conserved();
      if (scenario.is_lone_flow) judge.a_lone_flow_takes_its_routes_time();
      if (!model_of(network).has_queues) continue;
      judge.no_link_is_busy_for_longer_than_the_run();
      judge.no_npu_moves_more_than_its_links_carry();
    }
  }
  for (const std::string& backend : backend_models().names()) {
    EXPECT_TRUE(!is_built_in(backend) || runs[backend] > scenarios / 4) << backend;
  }
}

TEST(Laws, ABreachIsAnInternalErrorAndNoResult) {
  if (is_built_in("outlaw"))
    register_backend(
        {"outlaw", [](const BackendSite& site) { return std::make_unique<Outlaw>(site); }, true, true});
  const std::string exchange = "{phases: [{flows: shift, size: 10KB}]}";
  const auto study_of = [](Study& study, const std::string& crime, const std::string& job) -> Study& {
    return study.scenario(scenario_of(
        fmt::format("backend: outlaw, outlaw: {{crime: {}}}, topology: {{type: mesh, sizes: [2], {}}}", crime,
                    plain_links),
        job));
  };
  for (const auto& [crime, job, breach] :
       {std::tuple<const char*, std::string, const char*>{
            "haste", exchange, "from NPU 0 to NPU 1 took 5.1 us, but their links need 10.1 us"},
        {"lose", exchange, "2 bytes fewer arrived than were sent"},
        {"speed", exchange, "carried 9.766 KiB in 5 us, which is beyond its rate"},
        {"smuggle", exchange, "NPU 0 took in 10000 bytes, but its links brought 1"},
        {"none", "{phases: [{flows: [{from: 0, to: 1, size: 10KB}, {from: 0, to: 1, size: 10KB}]}]}",
         "the link from npu 0 to npu 1 was busy for 20 us in a run of 10.1 us"}}) {
    Study study;
    EXPECT_THAT(study_of(study, crime, job).fault(ExitCode::failure),
                AllOf(HasSubstr("internal error"), HasSubstr(breach)));
    EXPECT_FALSE(std::filesystem::exists(study.folder.path("results.h5")));
  }
  Study lawful;
  EXPECT_EQ(study_of(lawful, "none", exchange).run().last_finish(), 10'100);
}

TEST(Laws, AnOverloadedAnalyticalLinkGetsAWarningThatNamesABackendWithQueues) {
  const auto warnings = [](const std::string& topology, const std::string& phases) {
    return run_scenario("topology: {" + topology + ", " + plain_links + "}", "{phases: [" + phases + "]}")
        .warnings();
  };
  const std::string fabric = "type: leaf-spine, leaves: 1, npus-per-leaf: 5";
  const std::string four_to_one = "{flows: incast, size: 1MB}";
  EXPECT_THAT(
      warnings(fabric, four_to_one),
      ElementsAre(AllOf(HasSubstr("from leaf 0 to npu 0 to 4 times its rate"), HasSubstr("--backend flow"))));
  EXPECT_THAT(warnings(fabric, "{compute: 1s}, " + four_to_one), ElementsAre(HasSubstr("4 times its rate")));
  EXPECT_THAT(
      run_scenario("topology: {" + fabric + ", " + plain_links + "}",
                   "{phases: [{compute: 1s}, " + four_to_one + "]}", "mice: {interval: 100ms, size: 1KB}")
          .warnings(),
      ElementsAre(HasSubstr("times its rate")));
  EXPECT_THAT(warnings(fabric, "{collective: all-reduce, size: 1MB}"), IsEmpty());

  Study study;
  study.network("Switch", "4", byte_per_ns, "100")
      .everyone_runs({collective(1, CollectiveKind::all_to_all, 4'000'000)});
  EXPECT_THAT(study.system(implementation(CollectiveKind::all_to_all, "direct")).run().warnings(),
              ElementsAre(HasSubstr("3 times its rate")));
}

}  // namespace orrery::test
