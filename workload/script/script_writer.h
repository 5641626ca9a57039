#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "support/error.h"
#include "workload/script/script.h"

namespace orrery {

/// A collective that starts at once, beside the NPU's other work and any others like it. It may outlast its
/// step, and `join` does not wait for it.
struct DetachedCollective {
  CollectiveKind kind = CollectiveKind::all_reduce;
  Bytes bytes = 0;
  std::uint32_t group = 0;
  /// For `ScriptWriter::await`.
  std::int32_t number = 0;
  Precedence precedence = Precedence::by_policy;
  /// It counts as ended this long after its last byte.
  Duration afterwards = {};
};

/// Appends instructions to a Script, stage by stage.
class ScriptWriter {
 public:
  /// `place` is the job's, for the message if the script grows too long.
  ScriptWriter(std::uint32_t npus, Place place);

  /// The job's NPUs are divided evenly among its stages, in order, and each runs its stage's instructions. To
  /// give NPUs different roles, write a stage for each.
  void begin_stage() { script_.stages.emplace_back(); }
  /// Starts a phase, to which the following instructions are attributed in the results. Returns its
  /// number.
  std::uint32_t begin_phase(const std::string& name);
  void resume_phase(std::uint32_t phase) { phase_ = phase; }
  std::uint32_t add_group(const GroupShape& shape);
  /// Lets the collectives of different groups run side by side, as NCCL's communicators do, rather than take
  /// turns in a dimension's queues.
  void give_groups_own_queues() { script_.has_queues_per_group = true; }
  std::uint32_t add_flow_set(FlowSet flows);

  /// These append one instruction each, but skip those with nothing to do, such as a collective in
  /// a group of one. An empty label means the phase's name.
  void compute(Duration time, double jitter, const std::string& label = "");
  /// `group` is 0 for the whole job, or a result of `add_group`.
  void collective(CollectiveKind kind, Bytes bytes, std::uint32_t group, bool is_background,
                  const std::string& label = "", std::int32_t priority = 0);
  void detach(const DetachedCollective& collective, const std::string& label = "");
  /// Waits for the detached collectives of this number that are under way, of this step or an earlier one.
  void await(std::int32_t number);
  /// Time that is neither compute nor communication.
  void pause(Duration time);
  /// An NPU goes on once the flows that it sends and those that it receives have ended.
  void flows(std::uint32_t flow_set, bool is_background);
  /// For both, `distance` is the peer's number minus this NPU's.
  void send(std::int32_t distance, std::uint32_t tag, Bytes bytes, const std::string& label);
  void receive(std::int32_t distance, std::uint32_t tag, Bytes bytes, const std::string& label);
  void join();
  void barrier();

  /// What is written between these two is a row of the results' `schedule`.
  void begin_pass(PassMark::Kind kind, std::int32_t micro_batch = -1);
  void end_pass() { script_.passes.back().end = static_cast<std::uint32_t>(script_.stages.back().size()); }

  Script finish(std::uint32_t steps);

 private:
  [[nodiscard]] bool has_peers(std::uint32_t group) const;
  void add(Instruction instruction, const std::string& label);

  Script script_;
  Place place_;
  std::map<std::string, std::uint32_t> labels_;
  std::uint32_t phase_ = 0;
  std::size_t instructions_ = 0;
  bool needs_join_ = false;
};

/// The size of piece number `part` when `whole` is cut into `parts` pieces that differ by at most
/// 1.
constexpr std::uint64_t even_part(std::uint64_t whole, std::uint64_t parts, std::uint64_t part) {
  return whole / parts + (part < whole % parts ? 1 : 0);
}

}  // namespace orrery
