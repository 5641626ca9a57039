#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "support/warnings.h"
#include "system/dependencies.h"
#include "system/system_config.h"
#include "workload/accounting/activity_clock.h"
#include "workload/accounting/roofline_use.h"
#include "workload/chakra/groups.h"
#include "workload/chakra/node_type.h"
#include "workload/chakra/tensor_uses.h"

namespace orrery {

enum class Operation : std::uint8_t { instant, timed, send, receive, collective, memory };

/// A Chakra node, reduced to what the simulation needs.
struct GraphNode {
  static constexpr std::uint32_t no_root = UINT32_MAX;

  std::uint64_t id = 0;
  /// Bytes, or the picoseconds of a timed node.
  std::uint64_t amount = 0;
  /// The NPU at the other end of a message, or the index of a collective's group in
  /// `TraceGraph::groups`.
  std::uint32_t peer = 0;
  /// A message's tag, or a collective's priority.
  std::int32_t tag = 0;
  std::uint32_t skipped_dimensions = 0;
  /// The NPU at the root of a collective, or `no_root` for its first member.
  std::uint32_t root = no_root;
  Operation operation = Operation::instant;
  Activity activity = Activity::communication;
  /// False for a receive, which needs none of the NPU's slots.
  bool needs_slot = true;
  CollectiveKind kind = CollectiveKind::all_reduce;
  NodeType type = NodeType::invalid;
};

/// A process group that a trace refers to.
struct GroupUse {
  std::string name;
  /// The first node that names the group, for error messages.
  std::uint64_t node_id = 0;
};

/// One NPU's Chakra trace as a dependency graph, with its nodes in order of id.
struct TraceGraph {
  std::string path;
  std::vector<GraphNode> nodes;
  Dependencies dependencies;
  std::vector<GroupUse> groups;
  /// The process groups of its metadata nodes.
  std::vector<GroupDefinition> recorded_groups;
  /// `names` is filled only if a timeline is recorded, and `tensors` only if memory is tracked.
  std::vector<std::string> names;
  TensorUses tensors;
  RooflineUse roofline_use;
};

/// The settings under which a trace is interpreted.
struct TraceRules {
  const SystemConfig& system;
  /// The number of NPUs in the job. The trace numbers them from 0.
  std::uint32_t npus = 0;
  /// Every NPU of the job runs this same trace.
  bool is_shared = false;
};

TraceGraph read_trace_graph(const std::string& path, std::uint32_t npu, const TraceRules& rules,
                            Warnings& warnings);

}  // namespace orrery
