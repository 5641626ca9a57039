#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <memory>
#include <vector>

#include "engine/state_archive.h"
#include "workload/job.h"
#include "workload/script/detached_collectives.h"
#include "workload/script/script.h"

namespace orrery {

class ScriptJob;

/// Interprets a Script for one NPU, step after step. It holds only a position in each lane, so it
/// needs no graph of the NPU's operations.
class ScriptRunner final : public Program {
 public:
  /// `npu` is its number within the job.
  ScriptRunner(Sys& sys, std::uint32_t npu, ScriptJob& job);

  void on_done(std::uint32_t ticket) override;
  void leave_barrier() { sys().wait(Duration(), main_lane); }

  [[nodiscard]] std::uint32_t number() const { return npu_; }
  [[nodiscard]] std::uint32_t stage() const { return stage_; }
  [[nodiscard]] NpuId peer_of(const Instruction& message) const;

  [[nodiscard]] Instant earliest_output(Instant reached, Border border) override;
  /// A lower bound on the last arrival at the barrier, of which this NPU has its part to do unless it waits
  /// there.
  [[nodiscard]] Instant earliest_arrival(Instant reached) const;

  [[nodiscard]] ExposedTimes exposed_times() const override {
    return records_ ? records_->exposed : ExposedTimes();
  }
  void measure(WorkMeter& meter) const override;
  [[nodiscard]] std::vector<TimelineEntry> timeline() const override;
  [[nodiscard]] std::span<const FlowRecord> flows() const override;
  void transfer(StateArchive& archive) override;
  [[nodiscard]] CollectiveRequest request_for(std::uint32_t ticket) const override;
  [[nodiscard]] std::uint32_t steps_done() const override {
    return has_detached() ? records_->detached.all().front().step : step_;
  }
  [[nodiscard]] Wait first_wait() const override;
  [[nodiscard]] Holdup holdup_of(const Wait& other) const override;

 private:
  // A ticket holds the lane in bit 0, optionally one of the two flow flags, and above `flow_shift`
  // the number of the flow. With both flags, that is the number of a detached collective instead, and bit 0
  // tells the end of its delay from that of its messages.
  static constexpr std::uint32_t main_lane = 0;
  static constexpr std::uint32_t background_lane = 1;
  static constexpr std::uint32_t flow_is_due = 2;
  static constexpr std::uint32_t flow_arrived = 4;
  static constexpr int flow_shift = 3;
  static constexpr std::uint32_t detached_ticket = flow_is_due | flow_arrived;
  static constexpr std::uint32_t delay_is_over = 1;
  static_assert(DetachedCollectives::numbers - 1 <= start_ticket >> (flow_shift + 1));

  static std::uint32_t ticket_of(const DetachedCollectives::Running& running) {
    return (running.number << flow_shift) | detached_ticket;
  }

  struct Lane {
    /// The instruction that is running or next.
    std::uint32_t position = 0;
    /// The number of tickets that the running instruction still waits for.
    std::uint32_t outstanding = 0;

    void transfer(StateArchive& archive) {
      archive.field("position", position).field("outstanding", outstanding);
    }
  };

  struct TimedInstruction {
    std::uint32_t label;
    Activity activity;
    Instant start;
    Instant end;

    void transfer(StateArchive& archive) {
      archive.field("label", label).field("activity", activity).field("start", start).field("end", end);
    }
  };

  /// Allocated only for NPUs that send flows, detach collectives, record a timeline or keep these accounts.
  struct Records {
    std::vector<FlowRecord> flows;
    std::vector<TimedInstruction> timeline;
    std::array<std::uint32_t, 2> open_entry{};
    DetachedCollectives detached;
    ExposedTimes exposed{};
    /// How much of the NPU's overlap has slowed its compute already, and whether that is under way.
    Duration overlap_paid;
    bool is_paying = false;

    void transfer(StateArchive& archive) {
      archive.field("flows", flows).field("timeline", timeline).field("open_entry", open_entry);
      archive.group_if(!detached.all().empty(), "detached", [&] { detached.transfer(archive); });
      archive.group_if(std::ranges::max(exposed) > Duration(), "exposed",
                       [&] { archive.field("times", exposed); });
      archive.group_if(is_paying || overlap_paid > Duration(), "slowdown",
                       [&] { archive.field("overlap_paid", overlap_paid).field("is_paying", is_paying); });
    }
  };

  [[nodiscard]] const std::vector<Instruction>& instructions() const;
  [[nodiscard]] Waiting waiting() const override;
  /// The main lane's next instruction that has not started, and a lower bound on when it does.
  [[nodiscard]] std::pair<std::uint32_t, Instant> next_start(Instant reached) const;
  Records& records();
  [[nodiscard]] bool has_detached() const { return records_ && !records_->detached.all().empty(); }
  /// Summed over the steps in which the instruction at `position` is still under way.
  [[nodiscard]] double share_left_of_detached(std::uint32_t position, double carried) const;
  /// At the end of a computation: returns true if it goes on, because communication has run beside it.
  bool pays_for_overlap();
  /// Accounts for the main lane's time in `instruction`, which ends now.
  void count_time_in(const Instruction& instruction);
  void go_on();
  /// Returns the place of its entry in the timeline, if one is recorded.
  std::uint32_t begin_activity(const Instruction& instruction);
  void end_activity(const Instruction& instruction, std::uint32_t entry);
  void start_detached(std::uint32_t position);
  void on_detached(std::uint32_t ticket);
  void run_background();
  /// Returns how many tickets the instruction waits for.
  std::uint32_t start(const Instruction& instruction, std::uint32_t lane);
  [[nodiscard]] std::uint64_t salt_of_flows(std::uint32_t position) const;
  std::uint32_t start_flows(const Instruction& instruction, std::uint32_t lane);
  void send_flow(std::uint32_t number, std::uint32_t lane);
  void run(std::uint32_t lane);
  void end(std::uint32_t lane);

  ScriptJob* job_;
  std::unique_ptr<Records> records_;
  /// When the latest computing ends. It only serves promises, and so is not saved.
  Instant computes_until_;
  std::uint32_t npu_;
  std::uint32_t stage_;
  std::uint32_t step_ = 0;
  std::array<Lane, 2> lanes_;
};

}  // namespace orrery
