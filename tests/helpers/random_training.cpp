#include "tests/helpers/random_training.h"

#include <fmt/format.h>

#include <initializer_list>
#include <vector>

#include "tests/helpers/dice.h"

namespace orrery::test {
namespace {

/// The parts of a list are drawn in order, unlike the arguments of a call.
class TrainingDrawer {
 public:
  TrainingDrawer(std::uint64_t seed, Study& study) : dice_(random_bits(seed, 16)), study_(study) {}

  std::string draw() {
    const bool has_two_jobs = dice_.one_in(3);
    const std::uint32_t each = has_two_jobs ? npus / 2 : npus;
    return text(
        {"network: {topology: {type: rail-optimised, servers: 8, npus-per-server: 4, servers-per-leaf: ",
         dice_.pick({"2", "4"}), ", scale-up: {bandwidth: ", dice_.pick({"20GB/s", "100GB/s"}),
         ", latency: ", dice_.pick({"50ns", "500ns"}), "}, bandwidth: 25GB/s, latency: 1us}}\nsystem: {",
         draw_system(), "}\njobs: [", draw_job(each), has_two_jobs ? draw_job(each) : "", "]\n"});
  }

 private:
  static constexpr std::uint32_t npus = 32;
  static constexpr std::uint32_t server = 4;

  static std::string text(std::initializer_list<std::string> parts) {
    return fmt::format("{}", fmt::join(parts, ""));
  }
  std::string maybe(std::uint32_t odds, const std::string& keys) { return dice_.one_in(odds) ? keys : ""; }

  std::string draw_system() {
    return text({"preferred-dataset-splits: ", dice_.pick({"1", "1", "3"}),
                 ", active-chunks-per-dimension: ", dice_.pick({"1", "2"}), ", all-reduce-implementation: ",
                 dice_.pick({"[ring, ring]", "[ring, ring]", "[direct, doubleBinaryTree]",
                             "[halvingDoubling, direct]", "oneRing"}),
                 maybe(2, ", local-mem-bw: 900"), maybe(3, ", collective-optimization: localBWAware"),
                 maybe(8, ", model-shared-bus: 1, L: 20, o: 5, g: 30, G: 0.01"),
                 maybe(6, ", compression: {ratio: 2, delay: 300ns}"),
                 maybe(4,
                       ", protocols: {all-reduce: [{step-cost: 3us, fixed-cost: 2us}], "
                       "broadcast: [{step-cost: 9us}]}")});
  }

  std::string draw_job(std::uint32_t size) {
    const std::string common =
        text({"{npus: ", std::to_string(size), ", placement: ", dice_.pick({"packed", "random"}),
              ", start: ", dice_.pick({"0us", "30us"}), ", jitter: ", dice_.pick({"0%", "2%", "50%"}),
              maybe(4, ", stragglers: [{npu: 5, slowdown: 3}]"), ", "});
    if (dice_.one_in(3)) return common + draw_traces(size) + "}, ";
    return common + text({"steps: ", dice_.pick({"1", "2"}), ", ",
                          dice_.one_in(3) ? draw_phases(size) : draw_transformer(), "}, "});
  }

  std::string draw_transformer() {
    return text({"transformer: {layers: 2, hidden: 128, sequence: 256, flops: 2TFLOP/s, micro-batches: 2, ",
                 "tensor-parallel: ", dice_.pick({"1", "2", "4", "4"}),
                 ", pipeline-parallel: ", dice_.pick({"1", "2"}),
                 maybe(4, ", experts: 2, expert-parallel: 2"), maybe(4, ", fully-sharded: on"),
                 maybe(4, ", overlap: off"), maybe(2, ", optimizer: 20us"), "}"});
  }

  std::string draw_phases(std::uint32_t size) {
    std::string phases = "phases: [";
    for (std::uint32_t left = dice_.between(2, 4); left > 0; --left) {
      const auto group = dice_.pick<std::string>(
          {"", ", group: 4", ", group: 4", fmt::format(", group: {}, stride: {}", size / server, server)});
      phases += text({maybe(2, "{compute: 40us}, "), "{collective: ",
                      dice_.pick({"all-reduce", "all-reduce", "all-gather", "all-to-all", "broadcast"}),
                      ", size: ", dice_.pick({"64B", "40KB", "100KB"}), group,
                      dice_.pick({"", ", barrier: off", ", barrier: off"}), "}, "});
    }
    return phases + "]";
  }

  /// Two pipeline stages. All communication follows one order, so none can wait for ever.
  std::string draw_traces(std::uint32_t size) {
    const std::uint32_t stage = size / 2;
    std::vector<Trace> traces(size);
    std::vector<Ids> latest(size);
    for (std::uint32_t round = dice_.between(4, 9); round > 0; --round) {
      const std::uint32_t what = dice_.below(5);
      const std::int64_t bytes = dice_.pick({100, 40'000, 200'000});
      const bool holds_up = what < 3 || dice_.one_in(2);
      for (std::uint32_t npu = 0; npu < size; ++npu) {
        const std::uint64_t id = traces[npu].size() + 1;
        const std::uint32_t partner = (npu + stage) % size;
        Node node = compute(id, 20 + dice_.below(30), latest[npu]);
        if (what == 0)
          node = (npu < stage) == (round % 2 == 0) ? send(id, partner, bytes, latest[npu])
                                                   : receive(id, partner, bytes, latest[npu]);
        if (what == 1) node = all_reduce(id, bytes, latest[npu]).in_group(fmt::format("t{}", npu / server));
        if (what == 2)
          node = all_reduce(id, bytes, latest[npu])
                     .in_group(fmt::format("d{}", npu / stage * server + npu % server));
        traces[npu].push_back(node);
        if (holds_up) latest[npu] = {id};
      }
    }
    const std::string prefix = fmt::format("job{}", jobs_of_traces_++);
    std::vector<std::string> groups;
    for (std::uint32_t npu = 0; npu < size; ++npu) {
      study_.folder.write(fmt::format("{}.{}.et", prefix, npu), encode(traces[npu]));
      if (npu % server == 0) groups.push_back(group_of(fmt::format("t{}", npu / server), npu, server, 1));
      if (npu % stage < server)
        groups.push_back(
            group_of(fmt::format("d{}", npu / stage * server + npu % server), npu, stage / server, server));
    }
    return fmt::format("traces: {}, groups: {{{}}}", prefix, fmt::join(groups, ", "));
  }

  static std::string group_of(const std::string& name, std::uint32_t first, std::uint32_t count,
                              std::uint32_t stride) {
    std::vector<std::uint32_t> members(count);
    for (std::uint32_t i = 0; i < count; ++i) members[i] = first + i * stride;
    return fmt::format("{}: [{}]", name, fmt::join(members, ", "));
  }

  Dice dice_;
  Study& study_;
  int jobs_of_traces_ = 0;
};

}  // namespace

std::string draw_training(std::uint64_t seed, Study& study) {
  std::string scenario = TrainingDrawer(seed, study).draw();
  study.scenario(scenario);
  return scenario;
}

}  // namespace orrery::test
