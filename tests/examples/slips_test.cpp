#include <orrery/orrery.h>

#include "tests/helpers/scenarios.h"

namespace orrery::test {
namespace {

/// NPUs round one switch, with the mistake that its key names.
class SlipshodStar final : public Topology, public TopologyDesign {
 public:
  KeyTable keys() override {
    return {Key("slip", slip_, as::one_of({"none", "counts", "dimensions", "cable", "port", "loop"}), "none",
                "")};
  }
  [[nodiscard]] std::unique_ptr<Topology> build(std::string_view /*routing*/) const override {
    auto star = std::make_unique<SlipshodStar>(*this);
    if (slip_ != "counts") star->set_counts(4, 1);
    return star;
  }

  [[nodiscard]] std::uint32_t degree(NodeId node) const override { return is_switch(node) ? 4 : 1; }
  [[nodiscard]] Port port(NodeId node, std::uint32_t number) const override {
    return is_switch(node) ? Port{number, 0, &link_} : Port{4, slip_ == "cable" ? 0 : node, &link_};
  }
  [[nodiscard]] PortSet next_ports(NodeId node, const Route& route) const override {
    return {slip_ == "port" || (is_switch(node) && slip_ != "loop") ? route.destination : 0, 1};
  }
  [[nodiscard]] double longest_latency_ns() const override { return 2 * link_.latency_ns; }
  [[nodiscard]] std::vector<LogicalDimension> logical_dimensions() const override {
    return {{slip_ == "dimensions" ? 5U : 4U, 1}};
  }
  [[nodiscard]] std::string describe() const override { return "a star"; }

 private:
  std::string slip_;
  LinkSpec link_{1, 100};
};

class SlipshodJob final : public ScriptedWork {
  Key key() override {
    return {"slipshod", slip_, as::one_of({"group", "set", "self", "beyond"}), Default::required(), ""};
  }
  void write_step(ScriptWriter& writer) override {
    writer.begin_stage();
    writer.begin_phase("only");
    if (slip_ == "group") writer.collective(CollectiveKind::all_reduce, 1, 1, false);
    if (slip_ == "set") writer.flows(0, false);
    writer.add_flow_set(FlowSet(std::vector<Flow>{{0, slip_ == "self" ? 0 : job().npus, 1, Duration()}}));
  }

  std::string slip_;
};

/// It always claims to have data.
class IdleTransport final : public Transport {
 public:
  explicit IdleTransport(const TransportSite& site) : nics_(site.nics) {}

 private:
  void send(const Message& message, Callback /*on_arrival*/) override {
    nics_.wake(nics_.port(message.source, 0));
  }
  [[nodiscard]] Instant next_data_time(NicPort /*port*/) const override { return {}; }
  bool take_data(NicPort /*port*/, Frame& /*frame*/) override { return false; }
  void on_packet(const Packet& /*packet*/, Tag /*tag*/) override {}
  void on_lost(const Packet& /*packet*/, Tag /*tag*/, NodeId /*node*/, LossCause /*cause*/) override {}
  void for_each_waiting(const std::function<void(const Message&, std::uint32_t)>& /*visit*/) const override {}
  void transfer(StateArchive& /*archive*/, NpuId /*npu*/) override {}

  const Nics& nics_;
};

class InstantBackend final : public NetworkBackend {
 public:
  explicit InstantBackend(const BackendSite& site)
      : NetworkBackend(site.engine, site.router.topology().npu_count()) {}
  [[nodiscard]] Duration lookahead(TrafficPattern /*traffic*/) const override { return {}; }

 private:
  void transmit(const Message& message, Callback on_arrival) override {
    deliver_after(Duration(), message, on_arrival);
  }
};

}  // namespace

// The mistakes of someone who extends Orrery for the first time.
class Slips : public testing::Test {
 protected:
  Slips() {
    if (find_registered_backend("instant") != nullptr) return;
    register_backend(
        {"instant", [](const BackendSite& site) { return std::make_unique<InstantBackend>(site); }, true});
    register_topology({"star", std::make_unique<SlipshodStar>});
    register_transport({"idle", std::make_unique<KeylessDesign<IdleTransport>>});
    register_job_kind({"slipshod", std::make_unique<SlipshodJob>});
  }

  const std::string star = "topology: {type: star}";
  const std::string one_flow = "{phases: [{compute: 1us}, {flows: [{from: 0, to: 3, size: 1000}]}]}";
};

TEST_F(Slips, InATopologyAreNamed) {
  EXPECT_EQ(run_scenario(star, one_flow).last_finish(), 1000 + 2 * 100 + 1000);
  for (const auto& [slip, mention] : {std::pair{"counts", "`set_counts`"},
                                      {"dimensions", "multiply to its 4 NPUs"},
                                      {"cable", "does not lead back"},
                                      {"port", "has no such port"},
                                      {"loop", "has a loop"}}) {
    EXPECT_THAT(scenario_fault(fmt::format("topology: {{type: star, slip: {}}}", slip), one_flow),
                AllOf(HasSubstr("scenario.yml:1: 'topology' is of the type star"), HasSubstr(mention)));
  }
}

TEST_F(Slips, InAKindOfJobAreNamed) {
  for (const auto& [slip, mention] : {std::pair{"group", "a group that it has not added"},
                                      {"set", "flows that it has not added"},
                                      {"self", "a flow from 0 to 0"},
                                      {"beyond", "a flow from 0 to 4"}}) {
    EXPECT_THAT(scenario_fault(star, fmt::format("{{slipshod: {}}}", slip)), HasSubstr(mention));
  }
}

TEST_F(Slips, ATransportThatNeverGivesItsDataEndsTheRun) {
  EXPECT_THAT(Study()
                  .scenario(scenario_of(star + ", backend: packet, packet: {transport: idle}", one_flow))
                  .fault(ExitCode::failure),
              HasSubstr("the transport idle says that it has data"));
}

TEST_F(Slips, ABackendWithoutLookaheadRunsOnOneRank) {
  EXPECT_EQ(run_scenario(star + ", backend: instant", one_flow).last_finish(), 1000);
}

}  // namespace orrery::test
