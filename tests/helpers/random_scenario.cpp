#include "tests/helpers/random_scenario.h"

#include <fmt/format.h>

#include <vector>

#include "network/topology/topology_description.h"
#include "tests/helpers/dice.h"

namespace orrery::test {
namespace {

class ScenarioDrawer {
 public:
  ScenarioDrawer(std::uint64_t seed, Study& study) : seed_(seed), dice_(random_bits(seed)), study_(study) {}

  RandomScenario draw() {
    std::string routing;
    const std::string shape = "{" + draw_topology(routing) + "}";
    topology_ = make_topology(read_topology(parse_yaml(shape, study_.folder.path("scenario.yml"))));
    drawn_.is_lone_flow = dice_.one_in(4);
    // One draw to a statement, since the order of a call's arguments is the compiler's.
    std::string& text = drawn_.text =
        fmt::format("seed: {}\nnetwork:\n  topology: {}\n{}", seed_, shape, routing);
    text += fmt::format("  segment: {}\n", dice_.pick({"2KB", "8KiB", "50KB", "256KiB", "256KiB"}));
    text += "  packet: {" + draw_packet_keys() + "}\n";
    if (!drawn_.is_lone_flow && dice_.one_in(2)) text += "  faults: [" + draw_faults() + "]\n";
    text += "jobs: [" +
            (drawn_.is_lone_flow ? "{phases: [{flows: [" + draw_flow(topology_->npu_count(), 2000) + "]}]}"
                                 : draw_jobs()) +
            "]\n";
    if (!drawn_.is_lone_flow) text += draw_system_and_mice();
    study_.scenario(text);
    return drawn_;
  }

 private:
  std::string rate() { return fmt::format("{}GB/s", dice_.pick({5, 12, 25, 50, 100, 450})); }
  std::string latency() { return fmt::format("{}ns", dice_.pick({20, 100, 500, 1000, 1000, 8000})); }
  std::string link() {
    const std::string bandwidth = rate();
    return "bandwidth: " + bandwidth + ", latency: " + latency();
  }
  std::string count(const char* key, std::uint32_t least, std::uint32_t most) {
    return fmt::format("{}: {}, ", key, dice_.between(least, most));
  }
  std::string own_link(const char* key) { return fmt::format("{}: {{{}}}, ", key, link()); }
  std::string bundle(const char* key) {
    const std::string links = count("links", 1, 2);
    return fmt::format("{}: {{{}{}}}, ", key, links, link());
  }
  static std::string joined(std::initializer_list<std::string> parts) {
    return fmt::format("{}", fmt::join(parts, ""));
  }

  std::string draw_topology(std::string& routing) {
    switch (dice_.below(8)) {
      case 0:
        return "type: dimensions, dimensions: [" +
               joined({draw_dimension(), dice_.one_in(2) ? draw_dimension() : ""}) + "]";
      case 1:
        return joined({"type: leaf-spine, ", count("leaves", 2, 3), count("npus-per-leaf", 1, 3),
                       count("spines", 1, 3), count("links-per-npu", 1, 2), bundle("uplink"), link()});
      case 2:
        return joined({"type: leaf-spine, leaves: 2, npus-per-leaf: 4, npus-per-server: 2, ",
                       count("spines", 1, 2), own_link("scale-up"), bundle("uplink"), link()});
      case 3:
        return joined({"type: fat-tree, pods: 2, leaves-per-pod: 2, ", count("npus-per-leaf", 1, 2),
                       count("spines", 1, 2), count("cores-per-spine", 1, 2), bundle("uplink"),
                       bundle("core-link"), link()});
      case 4:
        return joined({"type: rail-optimised, servers: 4, servers-per-leaf: 2, ",
                       count("npus-per-server", 2, 3), count("spines", 1, 2),
                       dice_.pick({"", "cross-rail: scale-up, "}), own_link("scale-up"), bundle("uplink"),
                       link()});
      case 5:
        routing = dice_.pick({"", "  routing: valiant\n"});
        return joined({"type: dragonfly, ", count("groups", 2, 4), count("routers-per-group", 1, 2),
                       count("npus-per-router", 1, 2), own_link("local"), bundle("global"), link()});
      case 6:
        routing = dice_.pick({"", "", "  routing: ecmp\n"});
        return joined({dice_.pick({"type: torus, ", "type: mesh, "}),
                       dice_.pick({"sizes: [5], ", "sizes: [2, 4], ", "sizes: [3, 3], "}), link()});
      default:
        return draw_graph();
    }
  }

  std::string draw_dimension() {
    return joined({"{shape: ", dice_.pick({"ring, ", "switch, ", "fully-connected, "}), count("size", 2, 4),
                   link(), "}, "});
  }

  /// Two tiers, in which every cable is different.
  std::string draw_graph() {
    const std::uint32_t hosts = dice_.between(3, 6);
    const std::uint32_t spines = dice_.between(1, 3);
    std::vector<std::string> cables;
    const auto join = [&](std::uint32_t a, std::uint32_t b) {
      cables.push_back(joined({fmt::format("{} {} ", a, b), rate(), " ", latency(), " 0"}));
    };
    for (std::uint32_t host = 0; host < hosts; ++host) {
      join(host, hosts + host % 2);
      if (dice_.one_in(4)) join(host, hosts + 1 - host % 2);
    }
    std::string switches = fmt::format("{} {}", hosts, hosts + 1);
    for (std::uint32_t spine = hosts + 2; spine < hosts + 2 + spines; ++spine) {
      switches += fmt::format(" {}", spine);
      for (const std::uint32_t leaf : {hosts, hosts + 1}) join(leaf, spine);
    }
    study_.folder.write("graph.txt", fmt::format("{} {} {}\n{}\n{}\n", hosts + 2 + spines, 2 + spines,
                                                 cables.size(), switches, fmt::join(cables, "\n")));
    return "type: graph, file: graph.txt";
  }

  std::string draw_uet_keys() {
    return joined({"transport: uet, ", dice_.pick({"", "", "mtu: 9000, ", "mtu: 1500, header: 20, "}),
                   "load-balancing: ",
                   dice_.pick({"ecmp, ", "oblivious, ", "bitmap, ", "reps, ", "mixed, ", "adaptive, "}),
                   dice_.pick({"", "", "", "error-rate: 0.1%, "}),
                   dice_.pick({"", "", "queue: 20KB, ", "trimming: off, "}),
                   "congestion-control: ", dice_.pick({"nscc", "nscc", "rccc", "nscc+rccc"})});
  }

  std::string draw_packet_keys() {
    if (!drawn_.is_lone_flow && seed_ % 3 == 2) return draw_uet_keys();
    const std::string sizes = dice_.pick({"", "mtu: 9000, ", "mtu: 1500, header: 0, "});
    if (drawn_.is_lone_flow) return sizes + dice_.pick({"congestion-control: none", "transport: datagram"});
    return joined({sizes, "timeout: 100us, load-balancing: ",
                   dice_.pick({"ecmp, ", "ecmp, ", "flowlet, ", "spray, ", "adaptive, "}),
                   dice_.pick({"", "", "", "error-rate: 0.1%, "}),
                   dice_.pick({"transport: tcp", "congestion-control: none", "congestion-control: dcqcn",
                               "congestion-control: hpcc", "congestion-control: hpcc-pint",
                               "congestion-control: timely", "congestion-control: dctcp"})});
  }

  /// Every link that goes down comes back.
  std::string draw_faults() {
    drawn_.has_faults = true;
    std::string faults;
    for (std::uint32_t left = dice_.between(1, 3); left > 0; --left) {
      const NodeId node = dice_.below(topology_->node_count());
      const NodeId peer = topology_->port(node, dice_.below(topology_->degree(node))).peer;
      const std::string what =
          dice_.one_in(4) ? fmt::format("node: {}", node) : fmt::format("link: [{}, {}]", node, peer);
      const std::uint32_t at_us = dice_.pick({0, 0, 1, 4, 15, 40});
      const std::uint32_t speed = dice_.pick({0, 0, 10, 50});
      const bool ends = speed == 0 || dice_.one_in(2);
      faults += fmt::format("{{{}, at: {}us, speed: {}%}}, ", what, at_us, speed);
      if (ends)
        faults += fmt::format("{{{}, at: {}us, speed: 100%}}, ", what, at_us + dice_.pick({1, 10, 60}));
      drawn_.has_changes = drawn_.has_changes || ends || at_us > 0;
    }
    return faults;
  }

  std::string draw_size(std::uint32_t most_kb) {
    return std::to_string(dice_.one_in(5) ? dice_.below(5000) : dice_.below(most_kb * 1000));
  }

  std::string draw_flow(std::uint32_t npus, std::uint32_t most_kb) {
    const std::uint32_t from = dice_.below(npus);
    const std::uint32_t to = (from + dice_.between(1, npus - 1)) % npus;
    return fmt::format("{{from: {}, to: {}, size: {}}}, ", from, to, draw_size(most_kb));
  }

  std::string draw_phase(std::uint32_t npus) {
    switch (dice_.below(4)) {
      case 0:
        return joined(
            {"{flows: [", draw_flow(npus, 700), draw_flow(npus, 700), draw_flow(npus, 100), "]}, "});
      case 1:
        return joined(
            {"{flows: ", dice_.pick({"shift", "permutation", "incast"}), ", size: ", draw_size(300), "}, "});
      case 2:
        return joined(
            {"{flows: all-to-all, size: ", draw_size(30), ", barrier: ", dice_.pick({"on", "off"}), "}, "});
      default:
        return joined(
            {"{collective: ", dice_.pick({"all-reduce", "all-to-all", "reduce-scatter", "broadcast"}),
             ", size: ", draw_size(400), "}, "});
    }
  }

  std::string draw_jobs() {
    const std::uint32_t npus = topology_->npu_count();
    if (npus % 2 == 0 && dice_.one_in(8))
      return "{transformer: {layers: 2, hidden: 64, sequence: 256, pipeline-parallel: 2, flops: 10TFLOP/s}, "
             "jitter: 10%}";
    const std::uint32_t first = npus >= 4 && dice_.one_in(3) ? npus / 2 : npus;
    std::string jobs = joined({fmt::format("{{npus: {}, placement: random, phases: [", first),
                               draw_phase(first), dice_.one_in(2) ? draw_phase(first) : "", "]}, "});
    if (first < npus) jobs += "{start: 2us, phases: [" + draw_phase(npus - first) + "]}";
    return jobs;
  }

  std::string draw_system_and_mice() {
    const std::string algorithm = dice_.pick({"ring", "ring", "direct", "doubleBinaryTree", "inNetwork"});
    drawn_.reduces_in_network = algorithm == "inNetwork";
    drawn_.has_mice = dice_.one_in(4);
    return "system: {all-reduce-implementation: one" + algorithm + "}\n" +
           (drawn_.has_mice ? "mice: {interval: 10us, size: [100, 6KB], until: 300us}\n" : "");
  }

  std::uint64_t seed_;
  Dice dice_;
  Study& study_;
  std::unique_ptr<Topology> topology_;
  RandomScenario drawn_;
};

}  // namespace

RandomScenario draw_scenario(std::uint64_t seed, Study& study) { return ScenarioDrawer(seed, study).draw(); }

}  // namespace orrery::test
