#include "workload/chakra/trace_graph.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "workload/chakra/metadata_groups.h"
#include "workload/chakra/node_linker.h"
#include "workload/chakra/trace_reader.h"

namespace orrery {
namespace {

/// Indexed by Chakra's `comm_type`. Its reduce-scatter-block is run as a reduce-scatter.
constexpr std::array<CollectiveKind, 10> kind_of_comm_type = {
    CollectiveKind::all_reduce, CollectiveKind::reduce,         CollectiveKind::all_gather,
    CollectiveKind::gather,     CollectiveKind::scatter,        CollectiveKind::broadcast,
    CollectiveKind::all_to_all, CollectiveKind::reduce_scatter, CollectiveKind::reduce_scatter,
    CollectiveKind::barrier};

/// Converts a trace's nodes into a TraceGraph, giving each the meaning that ASTRA-sim gives it.
class GraphReader {
 public:
  GraphReader(const std::string& path, Schema schema, std::uint32_t npu, const TraceRules& rules,
              Warnings& warnings)
      : reader_(path, schema),
        linker_(reader_, warnings, npu),
        npu_(npu),
        rules_(rules),
        warnings_(warnings) {
    graph_.path = path;
  }

  TraceGraph read() {
    while (const TraceNode* given = reader_.next()) {
      linker_.add(*given);
      graph_.nodes.push_back(interpret(*given));
      if (rules_.system.record_timeline) graph_.names.emplace_back(given->name);
      if (rules_.system.track_memory) graph_.tensors.add(reader_, *given);
      // Older captures record a GPU node's stream as its thread id.
      const Attribute stream = given->has(Attribute::stream) ? Attribute::stream : Attribute::tid;
      if (rules_.system.keep_stream_order && given->has(stream) && given->number(Attribute::is_cpu_op) == 0) {
        linker_.add_to_stream(*given, given->number(stream));
        has_streams_ = true;
      }
    }
    graph_.nodes.shrink_to_fit();
    graph_.dependencies = linker_.link(graph_.nodes);
    if (rules_.system.record_timeline) linker_.put_in_order(graph_.names);
    graph_.tensors.seal();
    if (rules_.system.track_memory && graph_.tensors.empty()) {
      warn("no tensors",
           "no node lists tensors in the attributes 'inputs' and 'outputs', so 'track-local-mem' finds no "
           "memory in use");
    }
    if (rules_.system.keep_stream_order && !has_streams_) {
      warn("no streams", "no GPU node has a 'stream' attribute, so 'keep-stream-order' has nothing to order");
    }
    // ASTRA-sim divides by a nanosecond more, so as never to divide by 0.
    graph_.roofline_use.add(roofline_sums_, 1 / (compute_ps_ + 1000));
    if (has_compute_ && !has_timed_compute_) warn_of_timeless_compute();
    return std::move(graph_);
  }

 private:
  void warn_of_timeless_compute() {
    if (has_warned_of_roofline_) return;
    warn(
        "timeless compute",
        rules_.system.roofline && !rules_.system.replay_only
            ? "no GPU compute node has both num_ops and tensor_size, so under the roofline compute takes no "
              "time; add them, or record durations and turn 'roofline-enabled' off"
            : "no GPU compute node has a duration, so each takes 1 ns, as in ASTRA-sim; record durations, or "
              "turn 'roofline-enabled' on to find them from num_ops and tensor_size");
  }

  GraphNode interpret(const TraceNode& given) {
    GraphNode node;
    node.id = given.id;
    node.type = given.type;
    const bool on_cpu = given.number(Attribute::is_cpu_op) != 0;
    if (given.type == NodeType::compute) node.activity = Activity::compute;
    if (on_cpu) node.activity = Activity::cpu;
    has_compute_ = has_compute_ || node.activity == Activity::compute;
    node.needs_slot = on_cpu || given.type != NodeType::receive;

    if (given.type == NodeType::metadata) read_groups(given);
    const bool is_inert = given.type == NodeType::invalid || given.type == NodeType::metadata;
    const bool accesses_memory = given.type == NodeType::load || given.type == NodeType::store;
    const bool is_recorded = (on_cpu && !is_inert && !accesses_memory) ||
                             (given.type == NodeType::compute && !rules_.system.roofline);
    if (rules_.system.replay_only || is_recorded) {
      replay(node);
      has_timed_compute_ =
          has_timed_compute_ || (node.activity == Activity::compute && given.duration_micros > 0);
    } else if (is_inert) {
      node.operation = Operation::instant;
    } else if (accesses_memory) {
      read_memory_access(node);
    } else if (given.type == NodeType::compute) {
      apply_roofline(given, node);
    } else if (given.type == NodeType::collective) {
      read_collective(given, node);
    } else {
      read_message(given, node);
    }
    if (given.type == NodeType::compute) compute_ps_ += static_cast<double>(node.amount);
    return node;
  }

  static void set_time(GraphNode& node, Duration time) {
    node.operation = time == Duration() ? Operation::instant : Operation::timed;
    node.amount = static_cast<std::uint64_t>(time.ps());
  }

  void warn(const std::string& topic, const std::string& text) {
    warnings_.add(topic, graph_.path + ": " + text, npu_);
  }

  void replay(GraphNode& node) const {
    const bool communicates = node.activity == Activity::communication;
    set_time(node, reader_.recorded_time(communicates ? rules_.system.communication_scale
                                                      : rules_.system.compute_scale));
  }

  [[nodiscard]] Bytes scaled_size() const {
    const double bytes = static_cast<double>(reader_.required(Attribute::comm_size, max_transfer_bytes)) *
                         rules_.system.communication_scale;
    if (bytes > static_cast<double>(max_transfer_bytes)) {
      reader_.fail(fmt::format("passes the limit of {} once scaled; lower --comm-scale",
                               format_bytes(max_transfer_bytes)));
    }
    return static_cast<Bytes>(bytes);
  }

  void read_groups(const TraceNode& given) {
    for (const std::string_view values : reader_.strings_in(given.inputs)) {
      try {
        for (GroupDefinition& group :
             read_metadata_groups(values, fmt::format("node {}", given.id), rules_.npus)) {
          graph_.recorded_groups.push_back(std::move(group));
        }
      } catch (const InputError& fault) {
        // Only a warning: the groups matter only if a collective names one, and that is reported as
        // an error.
        warn("unusable metadata", fmt::format("its process groups are not used ({})", fault.what()));
      }
    }
  }

  void read_memory_access(GraphNode& node) const {
    if (rules_.system.remote_memory.npus_per_server == 0) {
      reader_.fail(
          "loads or stores, but there is no remote memory; describe one in the file given as "
          "--remote-memory-configuration");
    }
    node.operation = Operation::memory;
    node.amount = reader_.required(Attribute::tensor_size, max_transfer_bytes);
  }

  /// The roofline model (Williams, Waterman and Patterson, 2009), as ASTRA-sim applies it: a node
  /// runs at the lesser of the peak rate and its arithmetic intensity times the memory bandwidth.
  void apply_roofline(const TraceNode& given, GraphNode& node) {
    const auto operations = static_cast<double>(reader_.optional(Attribute::num_ops, INT64_MAX));
    const auto bytes = static_cast<double>(reader_.optional(Attribute::tensor_size, INT64_MAX));
    if (!given.has(Attribute::tensor_size) && given.duration_micros > 0 &&
        !std::exchange(has_warned_of_roofline_, true)) {
      warn("roofline without sizes",
           fmt::format("node {} has a recorded duration but no tensor_size, so under the roofline it "
                       "takes no time; turn 'roofline-enabled' off to use recorded durations",
                       given.id));
    }
    if (bytes == 0 || operations == 0) return;
    has_timed_compute_ = true;
    const double peak = rules_.system.peak_tflops * 1e12;
    const double bandwidth = rules_.system.local_memory_gb_per_s * 1e9;
    const double intensity = operations / bytes;
    const double rate = std::min(bandwidth * intensity, peak);
    set_time(node, reader_.checked_time(operations / rate * 1e9 * rules_.system.compute_scale));
    roofline_sums_.add({rate < peak ? 0.0 : 1.0, rate / peak, rate / intensity / bandwidth, intensity},
                       static_cast<double>(node.amount));
  }

  void read_message(const TraceNode& given, GraphNode& node) const {
    const bool is_send = given.type == NodeType::send;
    if (rules_.is_shared)
      reader_.fail("names one peer, so the trace cannot serve every NPU; give each NPU its own trace");
    const Attribute own_end = is_send ? Attribute::comm_src : Attribute::comm_dst;
    if (given.has(own_end) && given.number(own_end) != npu_) {
      reader_.fail(fmt::format("has {} {}, but this is the trace of NPU {}; correct it or leave it out",
                               attribute_names[static_cast<std::size_t>(own_end)], given.number(own_end),
                               npu_));
    }
    node.operation = is_send ? Operation::send : Operation::receive;
    node.peer = static_cast<std::uint32_t>(
        reader_.required(is_send ? Attribute::comm_dst : Attribute::comm_src, rules_.npus - 1));
    node.amount = scaled_size();
    node.tag = static_cast<std::int32_t>(given.number(Attribute::comm_tag));
  }

  void read_collective(const TraceNode& given, GraphNode& node) {
    node.kind = kind_of_comm_type[reader_.required(Attribute::comm_type, kind_of_comm_type.size() - 1)];
    const bool has_algorithm = !rules_.system.algorithms_for(node.kind).empty() ||
                               rules_.system.custom.find(node.kind, node.id) != nullptr;
    if (node.kind == CollectiveKind::broadcast && !has_algorithm) return replay(node);
    if (!has_algorithm && node.kind < CollectiveKind::broadcast &&
        !std::exchange(has_warned_of_default_, true)) {
      warn("no algorithm",
           fmt::format(
               "node {} runs {}, for which the system file lists no algorithm; 'ring' is used on every "
               "dimension, here and for any kind like it",
               node.id, name_of(node.kind)));
    }
    node.operation = Operation::collective;
    if (node.kind != CollectiveKind::barrier) node.amount = scaled_size();
    const bool spreads = node.kind == CollectiveKind::broadcast || node.kind == CollectiveKind::scatter;
    if (const Attribute root = spreads ? Attribute::comm_src : Attribute::comm_dst;
        has_root(node.kind) && given.has(root)) {
      node.root = static_cast<std::uint32_t>(reader_.required(root, rules_.npus - 1));
    }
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
  /// Weighted by picoseconds.
  RooflineUse roofline_sums_;
  double compute_ps_ = 0;
  bool has_warned_of_roofline_ = false;
  bool has_warned_of_default_ = false;
  bool has_compute_ = false;
  bool has_timed_compute_ = false;
  bool has_streams_ = false;
};

}  // namespace

TraceGraph read_trace_graph(const std::string& path, std::uint32_t npu, const TraceRules& rules,
                            Warnings& warnings) {
  try {
    return GraphReader(path, Schema::chakra, npu, rules, warnings).read();
  } catch (const TraceReader::OtherSchema&) {
    warnings.add(
        "schema",
        path +
            ": has the numbering of LLMServingSim's fork of Chakra, so its node types from 5 on are read "
            "one lower, type 4 as compute, and durations as nanoseconds; check that this is its origin",
        npu);
    return GraphReader(path, Schema::llm_serving_sim, npu, rules, warnings).read();
  }
}

}  // namespace orrery
