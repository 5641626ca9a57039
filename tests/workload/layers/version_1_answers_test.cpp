#include "tests/helpers/study.h"
#include "tests/helpers/text_workloads.h"

namespace orrery::test {
namespace {

/// A workload of each header, and when ASTRA-sim 1.0 (07d5d19) ends its second pass.
struct LayersAnswer {
  std::string header;
  std::vector<std::string> layers;
  std::int64_t finish_ns;
};

// clang-format off
const std::vector<LayersAnswer> layers_answers = {
    {"DATA",
     {"1 ALLGATHER 65536 700 REDUCESCATTER 65536 700 ALLREDUCE 65536 900",
      "9000 ALLREDUCE 4096 1 ALLREDUCE 4096 700 REDUCESCATTER 262144 900",
      "1 REDUCESCATTER 65536 9000 NONE 0 9000 NONE 0 50"},
     78320},
    {"MICRO",
     {"1 REDUCESCATTER 65536 700 NONE 0 700 ALLGATHER 262144 50",
      "1 ALLREDUCE 65536 700 NONE 0 9000 ALLGATHER 4096 900",
      "700 ALLGATHER 262144 9000 ALLREDUCE 4096 1 ALLREDUCE 4096 1"},
     67117},
    {"MODEL",
     {"1 NONE 0 1 ALLREDUCE 262144 700 ALLTOALL 65536 900",
      "9000 ALLREDUCE 4096 9000 REDUCESCATTER 4096 9000 ALLGATHER 65536 900",
      "700 REDUCESCATTER 262144 9000 ALLGATHER 65536 1 NONE 0 50"},
     119830},
    {"DISTRIBUTED_INFERENCE",
     {"9000 REDUCESCATTER 4096 9000 ALLREDUCE 65536 9000 ALLTOALL 4096 900",
      "700 NONE 0 9000 ALLREDUCE 4096 9000 ALLREDUCE 65536 900",
      "700 REDUCESCATTER 65536 1 ALLTOALL 4096 1 ALLTOALL 262144 50"},
     33996},
    {"HYBRID_DATA_MODEL",
     {"1 ALLREDUCE 262144 700 ALLGATHER 4096 1 NONE 0 1",
      "9000 ALLGATHER 65536 1 NONE 0 9000 REDUCESCATTER 65536 50",
      "1 ALLREDUCE 65536 1 ALLREDUCE 262144 700 ALLREDUCE 4096 1"},
     90090},
    {"HYBRID_MODEL_DATA",
     {"700 ALLTOALL 262144 9000 ALLTOALL 262144 700 NONE 0 1",
      "1 ALLTOALL 4096 700 NONE 0 1 ALLGATHER 65536 900",
      "9000 NONE 0 1 ALLREDUCE 262144 700 ALLREDUCE 65536 1"},
     95106},
    {"HYBRID_TRANSFORMER model_parallel_NPU_group: 2",
     {"700 ALLGATHER 4096 1 NONE 0 9000 ALLTOALL 65536 900",
      "700 ALLREDUCE 4096 700 ALLREDUCE 4096 700 ALLTOALL 262144 900",
      "1 ALLTOALL 4096 9000 REDUCESCATTER 262144 700 ALLTOALL 262144 900"},
     74246},
    {"HYBRID_TRANSFORMER_FWD_IN_BCKWD model_parallel_NPU_group: 4 checkpoints: 1 0 checkpoint_initiates: 1 2",
     {"700 ALLREDUCE 262144 1 NONE 0 1 REDUCESCATTER 65536 900",
      "9000 NONE 0 1 ALLREDUCE 4096 700 ALLGATHER 4096 1",
      "9000 NONE 0 1 ALLGATHER 262144 1 NONE 0 900"},
     142300},
    {"HYBRID_DLRM 1",
     {"700 ALLTOALL 4096 9000 ALLTOALL 4096 1 NONE 0 1",
      "1 NONE 0 9000 NONE 0 700 NONE 0 50",
      "700 NONE 0 9000 NONE 0 700 ALLREDUCE 4096 50"},
     47334},
    {"HYBRID_DLRM_ENHANCED 1",
     {"700 ALLTOALL 65536 1 ALLTOALL 262144 700 NONE 0 900",
      "9000 NONE 0 700 NONE 0 9000 REDUCESCATTER 262144 1",
      "700 NONE 0 9000 NONE 0 9000 ALLGATHER 65536 1"},
     95351},
    {"HYBRID_CUSTOMIZED",
     {"9000 ALLGATHER 65536 700 ALLTOALL 65536 700 ALLREDUCE 262144 1 MODEL",
      "1 NONE 0 9000 ALLREDUCE 65536 1 NONE 0 1 MODEL",
      "1 ALLTOALL 65536 700 ALLTOALL 262144 1 ALLGATHER 65536 900 HYBRID_MODEL_DATA"},
     101148},
};
// clang-format on

}  // namespace

TEST(AstraSim, AnswersOfVersionOneAreMetToTheNanosecond) {
  Study study;
  study.inputs.network = study.folder.write("network.json", R"({"topology-name": "Hierarchical",
      "topologies-per-dim": ["Ring", "Switch"], "units-count": [4, 2], "links-count": [2, 1],
      "link-latency": [100, 500], "link-bandwidth": [25, 20]})");
  std::string system =
      "scheduling-policy: LIFO endpoint-delay: 10 preferred-dataset-splits: 2 "
      "collective-optimization: localBWAware";
  for (const char* kind : {"all-reduce", "all-gather", "reduce-scatter", "all-to-all"})
    system += fmt::format(" {}-implementation: ring_ring", kind);
  study.inputs.system = study.folder.write("system.txt", system);
  // Version 1.0 has no key for this rate.
  study.inputs.settings = {"system.local-mem-bw=500000"};
  study.inputs.passes = 2;
  for (const LayersAnswer& answer : layers_answers) {
    study.inputs.workload = study.folder.write("layers.txt", text_workload(answer.header, answer.layers));
    EXPECT_EQ(study.run().finish()[0], answer.finish_ns) << answer.header;
  }
}

}  // namespace orrery::test
