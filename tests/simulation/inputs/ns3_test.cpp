#include <fmt/core.h>

#include "tests/helpers/scenarios.h"
#include "tests/helpers/world.h"

namespace orrery::test {

class Ns3Files : public testing::Test, protected Study {
 protected:
  Ns3Files() {
    std::string star = "5 1 4\r\n4\r\n";
    for (int host = 0; host < 4; ++host) star += fmt::format("{} 4 400Gbps 0.0005ms 0\r\n", host);
    folder.write("topology.txt", star);
    npus = 4;
    configure("");
  }

  void configure(const std::string& keys) {
    inputs.network =
        folder.write("config.txt", "TOPOLOGY_FILE topology.txt\nL2_ACK_INTERVAL 1\nRP_TIMER 900\n" + keys);
  }

  void one_message(std::int64_t bytes) { traces({{send(1, 1, bytes)}, {receive(1, 0, bytes)}}); }

  void incast(std::int64_t bytes) {
    traces([&](std::uint32_t npu) {
      return npu > 0 ? Trace{send(1, 0, bytes)}
                     : Trace{receive(1, 1, bytes), receive(2, 2, bytes), receive(3, 3, bytes)};
    });
  }
};

// The times are those of ASTRA-sim 518bd51 with its ns-3 backend.
TEST_F(Ns3Files, SingleFlowsMeetTheReferenceToTheNanosecond) {
  for (const auto& [bytes, nanoseconds] : {std::pair{1024, 2045}, {65536, 3399}, {1 << 20, 24043}}) {
    one_message(bytes);
    EXPECT_THAT(run().finish(), ElementsAre(nanoseconds, nanoseconds, 0, 0));
  }
}

TEST_F(Ns3Files, TakeSettingsAsIfTheyEndedTheFile) {
  incast(200'000);
  configure("CC_MODE 3 KMIN_MAP 1 400Gbps 10");
  const Results edited = run();
  configure("CC_MODE 1");
  inputs.settings = {"network.cc-mode=3", "network.KMIN_MAP=1 400Gbps 10"};
  EXPECT_THAT(run().differences(edited), IsEmpty());
  EXPECT_THAT(run().warnings(),
              ElementsAre(HasSubstr("KMIN_MAP has no effect with the congestion control 'hpcc'")));
  for (const auto& [setting, mention] : {std::pair{"network.CC_MOD=3", "nearest known one is 'CC_MODE'"},
                                         {"network.CC_MODE=3 4", "more values"},
                                         {"network.HAS_WIN=2", "--set network.HAS_WIN: HAS_WIN is '2'"}}) {
    inputs.settings = {setting};
    EXPECT_THAT(fault(), HasSubstr(mention));
  }
}

TEST_F(Ns3Files, WriteTheFilesTheyName) {
  configure(fmt::format(
      "CC_MODE 12 HAS_WIN 0 BUFFER_SIZE 1\nFCT_OUTPUT_FILE {0}fct.txt\nPFC_OUTPUT_FILE {0}pfc.txt\n"
      "QLEN_MON_FILE {0}qlen.txt QLEN_MON_START 1000 QLEN_MON_END 1200",
      folder.path()));
  incast(1'000'000);
  EXPECT_THAT(run().warnings(), ElementsAre(HasSubstr("CC_MODE 12 has no rate control")));
  if (!world().is_root()) return;
  EXPECT_THAT(folder.read("fct.txt"),
              testing::MatchesRegex("(0b000[123]01 0b000001 10000 100 1000000 0 6[0-9]{4} 22760\n){3}"));
  EXPECT_THAT(folder.read("pfc.txt"), testing::MatchesRegex("([0-9]+ [123] 0 1 [01]\n){6,}"));
  EXPECT_THAT(folder.read("qlen.txt"),
              testing::MatchesRegex("time 1000 4 j 1 [0-9]+\ntime 1100 4 j 1 [0-9]+\n"));
}

TEST_F(Ns3Files, TheLogicalTopologyLeavesSpareHostsSilent) {
  npus = 2;
  inputs.logical_topology = folder.write("logical.json", R"({"logical-dims": ["2"]})");
  one_message(1024);
  EXPECT_THAT(run().finish(), ElementsAre(2045, 2045));
  folder.write("logical.json", R"({"logical-dims": ["2", "4"]})");
  EXPECT_THAT(fault(), HasSubstr("logical.json:1: 'logical-dims' makes 8 NPUs, but the network has 4"));
}

TEST_F(Ns3Files, SettingsThatHangTheReferenceFinish) {
  incast(100'500);
  for (const char* keys :
       {"L2_ACK_INTERVAL 0", "L2_ACK_INTERVAL 500000",
        "L2_BACK_TO_ZERO 1 L2_CHUNK_SIZE 4000 ERROR_RATE_PER_LINK 0.02", "ERROR_RATE_PER_LINK 0.1",
        "CC_MODE 3 HAS_WIN 0", "CC_MODE 3 SAMPLE_FEEDBACK 1 FAST_REACT 0 INT_MULTI 2",
        "CC_MODE 10 PINT_PROB 0.5", "RP_TIMER 0 KMIN_MAP 1 25000000000 1 KMAX_MAP 1 25000000000 2"}) {
    configure(keys);
    EXPECT_EQ(run()["npus/bytes_received"][0], 3 * 100'500) << keys;
  }
}

TEST_F(Ns3Files, ANicCanPauseItsOwnLink) {
  one_message(1 << 20);
  configure("NIC_TOTAL_PAUSE_TIME 3");
  EXPECT_THAT(run().last_finish(), near(24'043 + 10'000, 0.05));
}

TEST_F(Ns3Files, ALinkGoesDownAtItsTime) {
  folder.write("topology.txt",
               "4 2 4 2 3  0 2 100Gbps 1us 0  1 2 100Gbps 1us 0  0 3 100Gbps 1us 0  1 3 100Gbps 1us 0");
  npus = 2;
  one_message(1'000'000);
  const std::int64_t used = run().link_bytes(0, 2) > 0 ? 2 : 3;
  configure(fmt::format("LINK_DOWN 40 1 {}", used));
  const Results results = run();
  EXPECT_THAT(results.link_bytes(used, 1), near(480'000, 0.05));
  EXPECT_EQ(results["npus/bytes_received"][1], 1'000'000);
  for (const char* time : {"0.5", "40"}) {
    configure(fmt::format("LINK_DOWN {} 1 2", time));
    for (const char* name : {"congestion", "flow"})
      EXPECT_EQ(backend(name).run()["npus/bytes_received"][1], 1'000'000);
  }
}

TEST_F(Ns3Files, HeadroomAboveTheBufferLeavesItUnlimited) {
  incast(500'000);
  configure("CC_MODE 3 HAS_WIN 0 BUFFER_SIZE 1000");
  const Results ample = run();
  configure("CC_MODE 3 HAS_WIN 0 BUFFER_SIZE 0.1");
  const Results results = run();
  EXPECT_EQ(results.finish(), ample.finish());
  EXPECT_THAT(results.warnings(), ElementsAre(AllOf(HasSubstr("node 4 "), HasSubstr("raise the buffer"))));
}

TEST_F(Ns3Files, LinksBeyondTheCountAreLeftOutWithAWarningAndProseWithout) {
  one_message(1024);
  const std::string counted = folder.read("topology.txt");
  folder.write("topology.txt", counted + "0 4 800Gbps 1ns 0\n1 4 800Gbps 1ns 0\n");
  EXPECT_EQ(run().last_finish(), 2045);
  EXPECT_THAT(run().warnings(), ElementsAre(HasSubstr("counts 4 links, but 6 follow")));
  folder.write("topology.txt", counted + "\nThe first line counts the nodes, the switches and the links.\n");
  EXPECT_THAT(run().warnings(), IsEmpty());
}

TEST_F(Ns3Files, FaultsAndUnknownKeysAreReported) {
  one_message(8);
  configure("CC_MOED 3");
  EXPECT_THAT(run().warnings(),
              ElementsAre(AllOf(HasSubstr("config.txt:4: 'CC_MOED'"), HasSubstr("'CC_MODE'"))));
  configure("MIN_RATE fast");
  EXPECT_THAT(fault(), HasSubstr("config.txt:4: MIN_RATE is 'fast'"));
  inputs.network = folder.write("simai.conf", "CC_MODE 1");
  EXPECT_THAT(fault(), HasSubstr("--network-topology"));
  inputs.network_topology = folder.path("topology.txt");
  EXPECT_GT(run().last_finish(), 2000);
}

}  // namespace orrery::test
