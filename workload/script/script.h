#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "system/collective.h"
#include "workload/accounting/parallel_kind.h"
#include "workload/script/flow_set.h"

namespace orrery {

/// One operation of a training step. An NPU has two lanes, like a compute stream and a
/// communication stream on a GPU. The main lane runs its instructions in order. The background lane
/// runs those marked `is_background`, also in order, each once the main lane has passed its
/// position. A *detached* collective is in neither lane: it starts when the main lane passes it, beside any
/// others, and may outlast its step.
struct Instruction {
  enum class Action : std::uint8_t {
    compute,
    collective,
    /// Non-blocking: the sender does not wait for the message to arrive.
    send,
    receive,
    flows,
    /// Waits for the background instructions before it.
    join,
    /// Waits for all of the job's NPUs. The barrier itself sends nothing and takes no time.
    barrier,
    /// Waits for the detached collectives whose `offset` is this one's.
    await,
    /// Lets `time` pass, which is not compute.
    pause
  };

  Action action = Action::compute;
  bool is_background = false;
  CollectiveKind kind = CollectiveKind::all_reduce;
  /// Implies `is_background`. It counts as ended `time` after its last byte.
  bool is_detached = false;
  Precedence precedence = Precedence::by_policy;
  /// Indexes into the Script's `phases` and `labels`.
  std::uint32_t phase = 0;
  std::uint32_t label = 0;
  /// An index into the Script's `groups` or `flow_sets`, or a message's tag.
  std::uint32_t subject = 0;
  /// For a message, the peer's NPU number minus this NPU's. For a collective, its priority; for a
  /// detached one, the number by which it is awaited.
  std::int32_t offset = 0;
  Bytes bytes = 0;
  Duration time = {};
  double jitter = 0;
  /// See `CollectiveRequest::overhead`.
  Duration overhead = {};
  /// Unless 0, the time or the bytes follow the NPU's load under the Script's `routing`. Instructions with
  /// the same number have the same busiest member.
  std::uint32_t routing_draw = 0;
  /// If set, the time that the main lane spends here, bubble aside, is exposed communication of this kind.
  ParallelKind serves = ParallelKind::none;

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, action, is_background, kind, is_detached, precedence, phase, label, subject,
                   offset, bytes, time, jitter, overhead, routing_draw, serves);
  }
};

/// A way to divide a job into groups: each has `size` NPUs, `stride` apart.
struct GroupShape {
  std::string name;
  std::uint32_t size = 1;
  std::uint32_t stride = 1;

  void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, name, size, stride); }
};

/// Tokens that are routed unevenly: one member of each group gets `busiest` times the mean, and the others
/// share the rest equally.
struct UnevenRouting {
  /// The groups, by their members' places within a stage.
  std::uint32_t size = 1;
  std::uint32_t stride = 1;
  double busiest = 1;

  [[nodiscard]] double of_others() const { return size > 1 ? (size - busiest) / (size - 1) : 1; }

  void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, size, stride, busiest); }
};

/// Which of a job's NPUs run which stage. Runs of `stride` consecutive NPUs go to the stages in turn.
struct StageMap {
  std::uint32_t stages = 1;
  std::uint32_t stride = 1;

  [[nodiscard]] std::uint32_t stage_of(std::uint32_t npu) const { return npu / stride % stages; }
  /// Counted from 0 among the NPUs of its stage.
  [[nodiscard]] std::uint32_t place_of(std::uint32_t npu) const {
    return npu / stride / stages * stride + npu % stride;
  }
  [[nodiscard]] std::uint32_t npu_at(std::uint32_t stage, std::uint32_t place) const {
    return (place / stride * stages + stage) * stride + place % stride;
  }
};

/// A run of a stage's instructions that the picture of a pipeline shows as one box.
struct PassMark {
  enum class Kind : std::uint8_t { forward, backward, input_gradient, weight_gradient, optimizer };

  Kind kind = Kind::optimizer;
  std::uint32_t chunk = 0;
  /// -1 for the optimizer.
  std::int32_t micro_batch = -1;
  std::uint32_t stage = 0;
  /// The positions of its first instruction, and of the one after its last.
  std::uint32_t first = 0;
  std::uint32_t end = 0;

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, kind, chunk, micro_batch, stage, first, end);
  }
};

/// The instructions that a generated job (one without traces) repeats in every step.
struct Script {
  static constexpr std::size_t max_instructions = std::size_t{1} << 23;

  std::uint32_t steps = 1;
  /// See `CollectiveRequest::has_own_queues`.
  bool has_queues_per_group = false;
  /// One list of instructions per pipeline stage, or a single list. The job's NPUs are divided
  /// evenly among them, in order unless `stage_stride` is set.
  std::vector<std::vector<Instruction>> stages;
  /// The first is the whole job.
  std::vector<GroupShape> groups;
  std::vector<FlowSet> flow_sets;
  std::vector<std::string> phases;
  std::vector<std::string> labels;
  /// See StageMap; 0 for all of a stage's NPUs.
  std::uint32_t stage_stride = 0;
  /// Compute takes this share longer for the time that communication runs beside it.
  double overlap_slowdown = 0;
  UnevenRouting routing = {};
  /// See `CollectiveRequest::is_frequent`.
  bool has_frequent_collectives = false;
  /// By stage, and then in order.
  std::vector<PassMark> passes = {};

  [[nodiscard]] StageMap stage_map() const {
    const auto count = static_cast<std::uint32_t>(stages.size());
    return {count, stage_stride > 0 ? stage_stride : groups[0].size / count};
  }

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, steps, has_queues_per_group, stages, groups, flow_sets, phases, labels,
                   stage_stride, overlap_slowdown, routing, has_frequent_collectives, passes);
  }
};

}  // namespace orrery
