#include "tests/helpers/scenarios.h"

namespace orrery::test {
namespace {

std::string factory_file(int leaves, int servers_per_leaf, const std::string& name,
                         const std::string& parameters) {
  return fmt::format(R"(topology:
  type: ai-factory-su
  mtu: 1000
  ttl: 8
  ai_factory_su: {{leaves: {}, spines: 1, servers_per_leaf: {}, server_parallel_links: 1, leaf_to_spine_parallel_links: 1}}
  links: {{bandwidth_bps: {{server_to_leaf: 8e9, leaf_to_spine: 8e9}}}}
  routing: {{mode: ECMP, ecmp_flowlet_n_packets: 0}}
scenario: {{name: ai-factory-su-{}, params: {{seed: 1, steps: 2, {}}}}}
)",
                     leaves, servers_per_leaf, name, parameters);
}

const std::string dp_keys =
    "t_fwd_bwd_ms: 1, optimizer_ms: 0.5, num_buckets: 3, gap_us: 0, bucket_bytes_per_participant: ";

}  // namespace

TEST(FactoryScenario, OnePathMeetsItsClosedForm) {
  // Two servers have one ring. A bucket sends 2 (P - 1) / P of its size, and the last packet has one more
  // link to go.
  const Results results = Study().scenario(factory_file(1, 2, "workload1-dp-heavy", dp_keys + "40000")).run();
  EXPECT_THAT(results["jobs/finish_ns"], ElementsAre(2 * (1'500'000 + 3 * (40'000 + 1000 + 2000))));
}

TEST(FactoryScenario, BucketsSmallerThanTheRingAndEndlessMiceStillEnd) {
  const Results results =
      Study()
          .scenario(factory_file(2, 2, "workload1-dp-heavy",
                                 dp_keys + "2, mice: {enabled: true, interarrival_s: 1e-4}"))
          .run();
  EXPECT_THAT(results["flow_summary/count"], ElementsAre(31, 2 * 3 * 2 * 4 * 3));
  for (std::size_t i = 0; i < results["flows/job"].size(); ++i) {
    EXPECT_TRUE(results["flows/job"][i] == 0 ||
                results["flows/source"][i] / 2 != results["flows/destination"][i] / 2);
  }
}

TEST(FactoryScenario, TheMixedOneSharesLeavesAndTakesOlderNames) {
  const std::string keys =
      "traffic_scale: 0.5, allocation_mode: rack_balanced, stage_placement_mode: topology_unaware, "
      "jobs: {jobB: {steps: 1}}, jobA_fwd_compute_ms: 0.01, tp_heavy_micro_collectives: 2, "
      "tp_heavy_micro_collective_bytes_per_participant: 8000, "
      "tp_heavy_micro_compute_gap_ms: 0, tp_heavy_final_sync_bytes_per_participant: 8000, "
      "tp_heavy_tail_compute_ms: 0, tp_heavy_gap_us: 1, "
      "pp_dp_microbatch_count: 2, pp_dp_microbatch_gap_us: 5, pp_dp_activation_bytes_per_microbatch: 2000, "
      "pp_dp_grad_bytes_per_microbatch: 4000, pp_dp_dp_sync_bytes_per_participant: 8000, "
      "pp_dp_tail_compute_ms: 0, pp_dp_tale: 1";
  const Results results = Study().scenario(factory_file(2, 4, "mixed_scenario", keys)).run();
  EXPECT_THAT(results["npus/job"], ElementsAre(0, 0, 1, 1, 0, 0, 1, 1));
  EXPECT_THAT(results["jobs/steps"], ElementsAre(2, 1));
  EXPECT_EQ(results.total("npus/bytes_sent"), 2 * 4 * 4 * 3000 + 2 * 3 * (1000 + 2000) + 4 * 2 * 3000);
  EXPECT_THAT(results.warnings(), ElementsAre(HasSubstr("'pp_dp_tale'")));
  EXPECT_THAT(Study().scenario(factory_file(2, 3, "mixed_scenario", keys)).fault(),
              HasSubstr("scenario.yml:8: 'name' needs a multiple of 8"));
}

}  // namespace orrery::test
