#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "engine/engine.h"
#include "network/network_backend.h"
#include "support/text/key_table.h"
#include "support/text/value.h"
#include "system/system_context.h"
#include "workload/accounting/timeline.h"

namespace orrery {

/// The settings of the mice: short background flows that compete with the jobs' traffic.
struct MiceDescription {
  /// The time between successive mice in the whole machine; 0 for no mice.
  Duration interval;
  Instant start;
  Instant until = Instant::never();
  /// Sizes are drawn uniformly from `least_bytes`, `least_bytes + step_bytes`, ... up to
  /// `most_bytes`.
  Bytes least_bytes = 0;
  Bytes most_bytes = 0;
  Bytes step_bytes = 1;
  /// A mouse's destination is always outside its source's block of this many NPUs.
  std::uint32_t block = 1;
  std::uint64_t salt = 0;
  /// The run ends with an error if mice pile up at an NPU and take longer than this; see
  /// `check_mice_load`.
  Duration patience = Duration::forever();
  /// If not empty, the run ends with this error message when the first mouse is due.
  std::string objection;

  [[nodiscard]] bool exist() const { return interval > Duration(); }
  [[nodiscard]] NpuId destination(NpuId source, NpuId npus, std::uint64_t draw) const {
    return static_cast<NpuId>((source - source % block + block + draw % (npus - block)) % npus);
  }

  /// The keys of a scenario's `mice`.
  KeyTable keys();
  void serialize(auto& archive, unsigned /*version*/) { keys().carry(archive); }
};

MiceDescription read_mice(const Value& map, NpuId npus, std::uint64_t seed);

/// Generates mice flows between random NPUs. The load is open-loop, at a constant rate, and lasts
/// until all jobs have ended or until the description's `until`.
///
/// There is no central generator, which would tie all ranks together. Mice come in rounds in which
/// every NPU sends one, in a pseudo-random order from which each NPU computes its own turn.
///
/// They stop `stop_delay` after the last program has ended. The time of that end goes up a tree of
/// the NPUs, and the time to stop comes down it, so no NPU deals with more than its parent and its
/// children. The order arrives ahead of the time that it names, so the tree's shape changes no result.
class Mice final : public EventHandler, public BackgroundClient {
 public:
  static constexpr Duration stop_delay = Duration::from_ns(20'000);
  /// The delay of each hop in the tree. These events cross ranks, so this also bounds the lookahead.
  static constexpr Duration signal_delay = Duration::from_ns(2'400);

  Mice(const MiceDescription& description, NpuId npus, Engine& engine, NetworkBackend& network);

  void start(const std::function<bool(NpuId)>& has_program);
  void handle(const Event& event) override;
  void transfer_payload(StateArchive& archive, Event& event) override;
  void on_sent(NpuId npu, std::uint32_t index) override;
  void on_finished(NpuId npu) override;
  void transfer(StateArchive& archive, NpuId npu);

  [[nodiscard]] std::span<const FlowRecord> flows_of(NpuId npu) const {
    return senders_[engine_.ownership().slot_of(npu)].flows;
  }

 private:
  enum Code : std::uint8_t { due, direct_report, stop, report, order };

  struct Sender {
    std::vector<FlowRecord> flows;
    std::uint32_t under_way = 0;
    /// The reports that are still to come: one from each child, and its own.
    std::uint32_t awaited = 0;
    /// The latest end of a program that those so far have told of.
    Instant last_finish;
    Instant stops_at = Instant::never();
  };

  void schedule_next(NpuId npu);
  void send(NpuId npu);
  void take_report(NpuId npu, Instant finish);
  void take_order(NpuId npu, Instant stops_at);
  void take_direct_report();
  [[noreturn]] void refuse_pile(NpuId npu) const;

  const MiceDescription& description_;
  NpuId npus_;
  /// A checkpoint from before the tree holds only NPU 0's count of the programs that still run. The
  /// run that it belongs to goes on reporting straight to NPU 0.
  bool reports_directly_ = false;
  NpuId busy_npus_ = 0;
  Engine& engine_;
  NetworkBackend& network_;
  std::uint8_t handler_;
  std::vector<Sender> senders_;
};

}  // namespace orrery
