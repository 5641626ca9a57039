#include "workload/chakra/trace_graph.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "workload/chakra/node_linker.h"
#include "workload/chakra/trace_reader.h"

namespace orrery {
namespace {

constexpr std::array<CollectiveKind, 10> kind_of_comm_type = {
    CollectiveKind::all_reduce, CollectiveKind::reduce,         CollectiveKind::all_gather,
    CollectiveKind::gather,     CollectiveKind::scatter,        CollectiveKind::broadcast,
    CollectiveKind::all_to_all, CollectiveKind::reduce_scatter, CollectiveKind::reduce_scatter,
    CollectiveKind::barrier};

class GraphReader {
 public:
  GraphReader(const std::string& path, std::uint32_t npu, const TraceRules& rules, Warnings& warnings)
      : reader_(path), linker_(reader_, warnings, npu), npu_(npu), rules_(rules), warnings_(warnings) {
    graph_.path = path;
  }

  TraceGraph read() {
    while (const TraceNode* given = reader_.next()) {
      linker_.add(*given);
      graph_.nodes.push_back(interpret(*given));
    }
    graph_.nodes.shrink_to_fit();
    graph_.dependencies = linker_.link(graph_.nodes);
    return std::move(graph_);
  }

 private:
  GraphNode interpret(const TraceNode& given) {
    GraphNode node;
    node.id = given.id;
    const bool on_cpu = given.number(Attribute::is_cpu_op) != 0;
    if (given.type == NodeType::compute) node.activity = Activity::compute;
    if (on_cpu) node.activity = Activity::cpu;
    node.needs_slot = on_cpu || given.type != NodeType::receive;

    if (given.type == NodeType::invalid || given.type == NodeType::metadata) return node;
    if (given.type == NodeType::load || given.type == NodeType::store) {
      reader_.fail("loads or stores, but no remote memory is configured");
    } else if (on_cpu || (given.type == NodeType::compute && !rules_.system.roofline)) {
      set_time(node, reader_.recorded_time());
    } else if (given.type == NodeType::compute) {
      apply_roofline(given, node);
    } else if (given.type == NodeType::collective) {
      read_collective(given, node);
    } else {
      read_message(given, node);
    }
    return node;
  }

  static void set_time(GraphNode& node, Duration time) {
    node.operation = time == Duration() ? Operation::instant : Operation::timed;
    node.amount = static_cast<std::uint64_t>(time.ps());
  }

  void apply_roofline(const TraceNode& given, GraphNode& node) {
    const auto operations = static_cast<double>(reader_.optional(Attribute::num_ops, INT64_MAX));
    const auto bytes = static_cast<double>(reader_.optional(Attribute::tensor_size, INT64_MAX));
    if (!given.has(Attribute::tensor_size) && given.duration_micros > 0 &&
        !std::exchange(has_warned_of_roofline_, true)) {
      warnings_.add(
          "roofline without sizes",
          fmt::format("{}: node {} has a recorded duration but no tensor_size, so under the roofline it "
                      "takes no time; turn 'roofline-enabled' off to use recorded durations",
                      graph_.path, given.id),
          npu_);
    }
    if (bytes == 0 || operations == 0) return;
    const double rate = std::min(rules_.system.local_memory_gb_per_s * 1e9 * (operations / bytes),
                                 rules_.system.peak_tflops * 1e12);
    set_time(node, reader_.checked_time(operations / rate * 1e9));
  }

  void read_message(const TraceNode& given, GraphNode& node) const {
    const bool is_send = given.type == NodeType::send;
    const Attribute own_end = is_send ? Attribute::comm_src : Attribute::comm_dst;
    if (given.has(own_end) && given.number(own_end) != npu_) {
      reader_.fail(fmt::format("has {} {}, but this is the trace of NPU {}; correct it or leave it out",
                               attribute_names[static_cast<std::size_t>(own_end)], given.number(own_end),
                               npu_));
    }
    node.operation = is_send ? Operation::send : Operation::receive;
    node.peer = static_cast<std::uint32_t>(
        reader_.required(is_send ? Attribute::comm_dst : Attribute::comm_src, rules_.npus - 1));
    node.amount = reader_.required(Attribute::comm_size, max_transfer_bytes);
    node.tag = static_cast<std::int32_t>(given.number(Attribute::comm_tag));
  }

  void read_collective(const TraceNode& given, GraphNode& node) {
    node.kind = kind_of_comm_type[reader_.required(Attribute::comm_type, kind_of_comm_type.size() - 1)];
    if (node.kind == CollectiveKind::broadcast) return set_time(node, reader_.recorded_time());
    node.operation = Operation::collective;
    node.amount = reader_.required(Attribute::comm_size, max_transfer_bytes);
    node.tag = static_cast<std::int32_t>(given.number(Attribute::comm_priority));
    node.skipped_dimensions = given.skipped_dimensions;
    const auto [group, is_new] = group_places_.try_emplace(given.group, graph_.groups.size());
    if (is_new) graph_.groups.push_back({given.group, given.id});
    node.peer = group->second;
  }

  TraceReader reader_;
  NodeLinker linker_;
  std::uint32_t npu_;
  const TraceRules& rules_;
  Warnings& warnings_;
  TraceGraph graph_;
  absl::flat_hash_map<std::string, std::uint32_t> group_places_;
  bool has_warned_of_roofline_ = false;
};

}  // namespace

TraceGraph read_trace_graph(const std::string& path, std::uint32_t npu, const TraceRules& rules,
                            Warnings& warnings) {
  return GraphReader(path, npu, rules, warnings).read();
}

}  // namespace orrery
