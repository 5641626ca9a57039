#include <fmt/core.h>

#include "tests/helpers/study.h"

namespace orrery::test {

class CustomAlgorithms : public testing::Test, protected Study {
 protected:
  /// Member 0 collects from member 1, computes for 2 us and answers.
  void write_star(const std::function<Node(const Node&)>& sized = [](const Node& node) {
    return node;
  }) const {
    folder.write("star.0.et",
                 encode({sized(receive(1, 1, 1000)), compute(2, 2, {1}), sized(send(3, 1, 1000, {2}))}));
    folder.write("star.1.et", encode({sized(send(1, 0, 1000)), sized(receive(2, 0, 1000))}));
  }

  const std::string use_star =
      R"("all-reduce-implementation-custom": ["star"], "preferred-dataset-splits": 4)";
  const std::string pair_xml = ORRERY_SOURCE "/examples/astra-sim/pair-all-reduce.xml";
};

TEST_F(CustomAlgorithms, RunInsideGroupsByOrderOfId) {
  write_star();
  mesh(4).system(use_star).groups(R"({"1": [2, 0], "2": [1, 3]})").traces([](std::uint32_t npu) {
    const std::string group = std::to_string(1 + npu % 2);
    return Trace{compute(1, npu < 2 ? 1 : 2), all_reduce(2, 1000, {1}).in_group(group),
                 all_reduce(3, 1000, {2}).in_group(group)};
  });
  const Results results = run();
  EXPECT_THAT(results.finish(), Each(2000 + 2 * 4200));
  EXPECT_THAT(results.warnings(), IsEmpty());
}

TEST_F(CustomAlgorithms, ApplyToSingleNodes) {
  write_star();
  folder.write("nodes.yml", "2: star\n");
  mesh(2)
      .system(R"("per-node-custom-implementation": "nodes.yml")")
      .everyone_runs({all_reduce(1, 1000), all_reduce(2, 1000, {1})});
  EXPECT_THAT(run().finish(), Each(1230 + 4200));
}

TEST_F(CustomAlgorithms, OfFixedSizeWarnOfAnother) {
  write_star();
  const Results results = mesh(2).system(use_star).everyone_runs({all_reduce(1, 1 << 30)}).run();
  EXPECT_THAT(results.finish(), Each(4200));
  EXPECT_THAT(results.warnings(), ElementsAre(AllOf(HasSubstr("1000 B"), HasSubstr("1 GiB"))));
}

TEST_F(CustomAlgorithms, InChunkCountsScale) {
  write_star([](Node node) {
    node.attributes.erase("comm_size");
    return node.with("msg_chunk_cnt", 2).with("total_chunk_cnt", 4);
  });
  EXPECT_THAT(mesh(2).system(use_star).everyone_runs({all_reduce(1, 6000)}).run().finish(),
              Each(2000 + 2 * 3100));
  // An all-gather's buffer holds every member's contribution.
  system(R"("all-gather-implementation-custom": "star")")
      .everyone_runs({collective(1, CollectiveKind::all_gather, 3000)});
  EXPECT_THAT(run().finish(), Each(2000 + 2 * 3100));
}

TEST_F(CustomAlgorithms, InMscclXmlScaleAndPayForReductions) {
  mesh(2).system(fmt::format(R"("local-mem-bw": 4, "all-reduce-implementation-custom": "{}")", pair_xml));
  for (const std::int64_t half : {1024, 65536}) {
    EXPECT_THAT(everyone_runs({all_reduce(1, 2 * half)}).run().finish(),
                Each(2 * (100 + half) + half * 3 / 4));
  }
}

TEST_F(CustomAlgorithms, AreRefusedWhenTheyCannotServe) {
  write_star();
  EXPECT_THAT(mesh(3).system(use_star).everyone_runs({all_reduce(1, 1000)}).fault(),
              HasSubstr("for 2 members, but node 1"));
  folder.write("star.1.et", encode({receive(1, 0, 1000), send(2, 0, 1000, {1})}));
  EXPECT_THAT(fault(), HasSubstr("member 0 waits for 1000 bytes from member 1"));
  EXPECT_THAT(system(R"("all-reduce-implementation-custom": "absent")").fault(), HasSubstr("'absent.0.et'"));
}

TEST_F(CustomAlgorithms, InBadXmlAreRefusedWithTheLine) {
  mesh(1).system(R"("all-reduce-implementation-custom": "a.xml")").everyone_runs({all_reduce(1, 8)});
  for (const auto& [step, mention] : {std::pair{R"(<step s="0" type="x" cnt="1"/>)", "unknown type 'x'"},
                                      {R"(<step s="0" type="cpy" cnt="-4"/>)", "cnt='-4'"},
                                      {R"(<step s="0" type="nop" depid="3" deps="0"/>)", "name no step"},
                                      {R"(<step s="0" <)", "not valid XML"}}) {
    folder.write(
        "a.xml",
        fmt::format("<algo ngpus='1' nchunksperloop='1'><gpu id='0'><tb id='0'>\n{}</tb></gpu></algo>",
                    step));
    EXPECT_THAT(fault(), AllOf(HasSubstr("a.xml:2:"), HasSubstr(mention)));
  }
}

}  // namespace orrery::test
