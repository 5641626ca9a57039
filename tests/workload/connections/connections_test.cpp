#include <map>

#include "tests/helpers/dice.h"
#include "tests/helpers/htsim.h"
#include "tests/helpers/world.h"

namespace orrery::test {
namespace {

const std::string on_uet = "backend: packet, packet: {transport: uet}";

Results run_matrix(const std::vector<std::string>& lines, const std::string& network = on_uet) {
  Study study;
  return with_htsim_files(study, two_leaves_topo, matrix_of(8, lines), network).run();
}

struct FlowSpan {
  std::int64_t start;
  std::int64_t end;
};

/// By size, which tells a test's flows apart.
std::map<std::int64_t, FlowSpan> spans_of(const Results& results) {
  std::map<std::int64_t, FlowSpan> spans;
  for (std::size_t i = 0; i < results["flows/bytes"].size(); ++i)
    spans[results["flows/bytes"][i]] = {results["flows/start_ns"][i],
                                        results["flows/start_ns"][i] + results["flows/fct_ns"][i]};
  return spans;
}

}  // namespace

TEST(Connections, FlowsStartAtWholeMicroseconds) {
  const Results results = run_matrix({"0->1 size 1000 start 40", "2->3 id 7 start 2.9 size 2000 prio 3"});
  EXPECT_THAT(results["flows/start_ns"], ElementsAre(40'000, 2000));
  EXPECT_THAT(results.warnings(), testing::UnorderedElementsAre(HasSubstr("traffic.cm:6: start is cut"),
                                                                HasSubstr("prio has no effect")));
  EXPECT_EQ(results.finish()[7], 0);
}

TEST(Connections, TriggersTakeNoTimeBetweenAnyHostsOnAnyBackend) {
  const std::vector<std::string> lines = {"0->4 start 0 size 10000 send_done_trigger 1",
                                          "5->1 trigger 1 size 20000 send_done_trigger 2",
                                          "2->6 trigger 1 size 90000 send_done_trigger 2",
                                          "7->3 trigger 2 size 30000 send_done_trigger 3",
                                          "3->7 trigger 3 size 40000 send_done_trigger 3",
                                          "6->0 trigger 3 size 50000 send_done_trigger 3",
                                          "trigger id 1 oneshot",
                                          "trigger id 2 barrier count 2",
                                          "trigger id 3 multishot"};
  for (const std::string& network :
       Texts{on_uet, "backend: packet", "backend: packet, packet: {transport: tcp}",
             "backend: packet, packet: {transport: datagram}", "backend: flow", "backend: congestion",
             "backend: analytical", "backend: flit"}) {
    SCOPED_TRACE(network);
    auto spans = spans_of(run_matrix(lines, network));
    for (const auto& [released, by] : std::map<int, int>{{20, 10}, {90, 10}, {30, 90}, {40, 30}, {50, 40}})
      EXPECT_NEAR(spans[1000L * released].start, spans[1000L * by].end, 1) << released;
  }
}

TEST(Connections, TriggersLeaveTheRanksALookaheadAndChangeNoTime) {
  Study study;
  const Results chained =
      with_htsim_files(study, two_leaves_topo,
                       matrix_of(8, {"0->4 start 0 size 10000 send_done_trigger 1",
                                     "5->1 trigger 1 size 10000", "trigger id 1 oneshot"}))
          .run_in_parallel();
  EXPECT_THAT(chained["flows/fct_ns"],
              Each(near(static_cast<double>(run_matrix({"0->4 start 0 size 10000"}).last_finish()), 0.03)));
  EXPECT_THAT(chained.warnings(), IsEmpty());
  if (world().size() > 1) {
    EXPECT_NEAR(chained.attributes.at("run@lookahead_ns"), 333.3, 0.1);
  }
}

TEST(Connections, FlowsReleasedTogetherStartInReverse) {
  const Results results = run_matrix({"0->4 start 0 size 100 send_done_trigger 1", "0->5 trigger 1 size 200",
                                      "0->6 trigger 1 size 300", "trigger id 1 oneshot"});
  EXPECT_THAT(results["flows/bytes"], ElementsAre(100, 300, 200));
}

TEST(Connections, AReceiverSignalsWhenTheLastByteArrives) {
  for (const std::string next : {"4->1", "5->1"}) {
    const Results results = run_matrix(
        {"0->4 start 0 size 4096 recv_done_trigger 1", next + " trigger 1 size 200", "trigger id 1 oneshot"});
    EXPECT_EQ(spans_of(results)[200].start, 5331);
  }
}

TEST(Connections, RandomChainsStartEachFlowWhenItsLastSignalComes) {
  for (std::uint64_t seed = 0; seed < 4; ++seed) {
    Dice dice(seed);
    constexpr int flows = 24;
    const auto size_of = [](int flow) { return 3000 * flow + 1; };
    // Flows 2n - 2 and 2n - 1 together release the next two.
    std::vector<std::string> lines;
    for (int flow = 0; flow < flows; ++flow) {
      const std::vector<std::uint32_t> hosts = dice.shuffled(8);
      lines.push_back(fmt::format("{}->{} size {} {} {} send_done_trigger {}", hosts[0], hosts[1],
                                  size_of(flow), flow < 2 ? "start" : "trigger", flow / 2, flow / 2 + 1));
      if (flow % 2 == 0) lines.push_back(fmt::format("trigger id {} barrier count 2", flow / 2 + 1));
    }
    auto spans = spans_of(run_matrix(lines, "backend: packet, packet: {transport: uet, error-rate: 1%}"));
    for (int flow = 2; flow < flows; ++flow) {
      const int first = flow / 2 * 2 - 2;
      EXPECT_NEAR(spans[size_of(flow)].start,
                  std::max(spans[size_of(first)].end, spans[size_of(first + 1)].end), 1);
    }
  }
}

TEST(Connections, AFailureTakesAnUplinkDown) {
  const Results results =
      run_matrix({"0->4 start 0 size 400000", "failure switch_type TOR switch_id 0 link_id 2"});
  EXPECT_EQ(results.link_bytes(8, 12), 0);
  EXPECT_GT(results.link_bytes(8, 13), 50'000);
}

TEST(Connections, AFaultNamesItsLineAndItsMend) {
  const std::string flow = "0->1 start 0 size 5";
  const std::vector<std::pair<std::string, std::string>> faults = {
      {matrix_of(9, {flow}), "traffic.cm:1: Nodes is '9'; the job has only 8 NPUs"},
      {"Nodes 8\nConnections 2\n" + flow, "traffic.cm:2: Connections is 2, but the file has 1"},
      {flow, "traffic.cm:1: the header has no count of hosts"},
      {matrix_of(8, {}), "has no flow"},
      {matrix_of(8, {"0->8 start 0 size 5"}), "traffic.cm:5: a flow is '0->8'; give two hosts from 0 to 7"},
      {matrix_of(8, {"1->1 start 0 size 5"}), "give two different hosts"},
      {matrix_of(8, {"0->1 start 0"}), "traffic.cm:5: this flow has no size"},
      {matrix_of(8, {"0->1 size 5"}), "exactly one of 'start' and 'trigger'"},
      {matrix_of(8, {"0->1 size 5 start", flow}), "traffic.cm:5: start has no value"},
      {matrix_of(8, {flow + " szie 6"}), "a flow's key is 'szie'; give size,"},
      {matrix_of(8, {flow + " msg 1"}), "connection reuse"},
      {matrix_of(8, {flow + " id 3", flow + " id 3"}), "traffic.cm:6: id is '3'; line 5 has it too"},
      {matrix_of(8, {flow + " send_done_trigger 4"}), "traffic.cm:5: there is no trigger 4"},
      {matrix_of(8, {flow, "trigger id 1 barrier"}),
       "traffic.cm:6: a barrier, and no other trigger, has a count"},
      {matrix_of(8, {"0->1 size 5 trigger 1", "trigger id 1 oneshot"}),
       "trigger 1 needs 1 signal but gets 0"},
      {matrix_of(8, {"0->1 size 5 trigger 1 send_done_trigger 1", "trigger id 1 oneshot"}), "in a cycle"},
      {matrix_of(8, {flow + " send_done_trigger 1", flow + " send_done_trigger 1", "trigger id 1 oneshot"}),
       "traffic.cm:6: this is signal number 2 to trigger 1"},
      {matrix_of(8, {flow, "failure switch_type AGG switch_id 0 link_id 0"}),
       "traffic.cm:6: spine 0 has 0 uplinks; give the switch below it"}};
  for (const auto& [matrix, message] : faults) {
    Study study;
    EXPECT_THAT(with_htsim_files(study, two_leaves_topo, matrix).fault(), HasSubstr(message));
  }
}

}  // namespace orrery::test
