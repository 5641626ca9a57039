// Traces and side files as other tools write them, which ASTRA-sim runs.
#include "tests/helpers/study.h"

namespace orrery::test {

class FoundTraces : public testing::Test, protected Study {
 protected:
  FoundTraces() { mesh(4).system(implementation(CollectiveKind::all_reduce, "ring")); }

  void pairs_reduce_in(const std::string& left, const std::string& right) {
    traces([&](std::uint32_t npu) { return Trace{all_reduce(1, 2000).in_group(npu < 2 ? left : right)}; });
  }

  static Trace shifted(Trace trace) {
    for (Node& node : trace) node.type = static_cast<NodeType>(static_cast<int>(node.type) + 1);
    return trace;
  }
};

TEST_F(FoundTraces, AGroupsNameMayBeANumberWithAPoint) {
  groups(R"({"1": [0, 1], "2.0": [2, 3]})");
  pairs_reduce_in("1.0", "2");
  const Results results = run();
  EXPECT_THAT(results.finish(), Each(2230));
  EXPECT_THAT(results.warnings(), IsEmpty());
  pairs_reduce_in("1.5", "2");
  EXPECT_THAT(run().warnings(), ElementsAre(HasSubstr("group '1.5', which is taken for '1'")));
}

TEST_F(FoundTraces, GroupsWithOneLeadingIntegerStayApart) {
  groups(R"({"1.1": [0, 1], "1.2": [2, 3]})");
  pairs_reduce_in("1.1", "1.2");
  EXPECT_THAT(run().finish(), Each(2230));
  pairs_reduce_in("1.1", "1");
  EXPECT_THAT(fault(), HasSubstr("group '1', which is not defined"));
}

TEST_F(FoundTraces, AMissingGroupFileWithEmptyInItsPathMeansNone) {
  everyone_runs({compute(1, 1)});
  inputs.groups = folder.path("empty.json");
  EXPECT_THAT(run().warnings(), IsEmpty());
  inputs.groups = folder.path("not-empty/groups.json");
  EXPECT_THAT(run().warnings(), ElementsAre(HasSubstr("means no groups")));
  inputs.groups = folder.path("groups.json");
  EXPECT_THAT(fault(), HasSubstr("groups.json"));
}

TEST_F(FoundTraces, ShiftedNodeTypesAreReadAsTheirForkMeansThem) {
  const auto trace_of = [](std::uint32_t npu, std::uint64_t duration) {
    return Trace{compute(1, duration), all_reduce(2, 4000, {1}),
                 npu % 2 == 0 ? send(3, npu + 1, 500, {2}) : receive(3, npu - 1, 500, {2})};
  };
  const Results plain = traces([&](std::uint32_t npu) { return trace_of(npu, 3); }).run();
  const Results forked = traces([&](std::uint32_t npu) { return shifted(trace_of(npu, 3000)); }).run();
  EXPECT_THAT(forked.differences(plain), IsEmpty());
  EXPECT_THAT(forked.warnings(), ElementsAre(HasSubstr("w.0.et: has the numbering of LLMServingSim's fork")));
}

TEST_F(FoundTraces, SpareAttributesNeitherHideAForkNorFeignOne) {
  const Node sent = send(2, 1, 900, {1}).with("comm_src", 0).with("comm_type", 0);
  const Node received = receive(1, 0, 900).with("comm_dst", 1).with("comm_type", 0);
  EXPECT_THAT(
      traces({shifted({compute(1, 50), sent}), shifted({received, compute(2, 7, {1})})}).run().finish(),
      ElementsAre(1050, 1057, 0, 0));
  EXPECT_THAT(everyone_runs({all_reduce(1, 4000).with("comm_src", 0).with("comm_dst", 1)}).run().finish(),
              Each(6670));
}

TEST_F(FoundTraces, ATraceThatFitsNoNumberingIsRefused) {
  EXPECT_THAT(traces({{send(1, 1, 8), shifted({all_reduce(2, 8)})[0]}}).fault(),
              HasSubstr("node 2 has the unknown type 8, perhaps in the numbering of a fork"));
  EXPECT_THAT(traces({shifted(shifted({compute(1, 1)}))}).fault(), HasSubstr("convert its numbering"));
}

TEST_F(FoundTraces, ComputeThatTakesNoTimeGetsAWarning) {
  EXPECT_THAT(everyone_runs({compute(1, 0).with("num_ops", 1000)}).run().warnings(),
              ElementsAre(HasSubstr("w.0.et: no GPU compute node has a duration")));
  EXPECT_THAT(everyone_runs({compute(1, 0), compute(2, 1)}).run().warnings(), IsEmpty());
  system(R"("roofline-enabled": 1, "peak-perf": 1, "local-mem-bw": 1)");
  EXPECT_THAT(everyone_runs({compute(1, 0).with("tensor_size", 8)}).run().warnings(),
              Contains(HasSubstr("under the roofline compute takes no time")));
}

TEST_F(FoundTraces, AMemoryTraceWithoutAFolderIsLeftOut) {
  system(R"("track-local-mem": 1, "local-mem-trace-filename": "/absent/memory")");
  const Results results = everyone_runs({compute(1, 1).with("outputs", Texts{"a", "20"})}).run();
  EXPECT_THAT(results["npus/peak_memory_bytes"], Each(20));
  EXPECT_THAT(results.warnings(), ElementsAre(HasSubstr("is left out: /absent/memory")));
}

}  // namespace orrery::test
