#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "support/error.h"
#include "system/survey/reach_survey.h"
#include "system/sys.h"
#include "workload/accounting/activity_clock.h"
#include "workload/accounting/parallel_kind.h"
#include "workload/accounting/roofline_use.h"
#include "workload/accounting/timeline.h"
#include "workload/accounting/work_meter.h"
#include "workload/wait.h"

namespace orrery {

/// The workload of one NPU. It issues operations to its `Sys`, each with a ticket that comes back
/// in `on_done` when the operation ends, and keeps account of where the NPU's time goes.
class Program : public SysClient {
 public:
  /// The ticket that starts a program.
  static constexpr std::uint32_t start_ticket = Callback::max_index;

  explicit Program(Sys& sys, Instant start) : sys_(&sys), clock_(start), waiting_since_(start) {}

  [[nodiscard]] Sys& sys() const { return *sys_; }
  [[nodiscard]] const NpuTimes& times() const { return clock_.times(); }
  [[nodiscard]] const NpuWaits& waits() const { return waits_; }
  /// The time that is subtracted from the NPU's total to give its exposed communication.
  [[nodiscard]] virtual Duration hidden_time() const { return times().compute; }
  [[nodiscard]] virtual RooflineUse roofline_use() const { return {}; }
  /// Zero unless its operations say what they serve.
  [[nodiscard]] virtual ExposedTimes exposed_times() const { return {}; }
  /// Adds all its operations to `meter`. The cost is proportional to the operations of one step,
  /// not of all steps.
  virtual void measure(WorkMeter& meter) const = 0;

  /// Empty unless `trace-enabled` is on.
  [[nodiscard]] virtual std::vector<TimelineEntry> timeline() const = 0;
  /// Empty unless `track-local-mem` is on and the workload says what it stores.
  [[nodiscard]] virtual std::vector<MemoryLevel> memory_over_time() const { return {}; }

  [[nodiscard]] virtual std::span<const FlowRecord> flows() const { return {}; }

  /// After Job::survey_reach: nothing that it does crosses `border` sooner, whatever it receives. Its
  /// events before `reached` have all run.
  [[nodiscard]] virtual Instant earliest_output(Instant reached, Border /*border*/) { return reached; }

  /// For the stall report: an operation that this NPU is stuck in, and why it has not done its part
  /// in another NPU's. An NPU that only waits at a barrier returns a Wait of kind `none`.
  [[nodiscard]] virtual Wait first_wait() const = 0;
  [[nodiscard]] virtual Holdup holdup_of(const Wait& other) const = 0;

  /// For checkpoints. `request_for` rebuilds the request of a running collective, which holds
  /// pointers and so is not saved.
  virtual void transfer(StateArchive& /*archive*/) { refuse_checkpoint(); }
  [[nodiscard]] virtual CollectiveRequest request_for(std::uint32_t /*ticket*/) const { refuse_checkpoint(); }
  /// For a run that stops early: counts the operations under way up to `time`.
  void count_until(Instant time) {
    time = std::max(time, clock_.counted_until());
    count_wait(time, time);
    clock_.advance(time);
  }
  /// The training steps completed; 0 for a job without steps.
  [[nodiscard]] virtual std::uint32_t steps_done() const { return 0; }

 protected:
  /// What the NPU is waiting for, if it has no other work running.
  enum class Waiting : std::uint8_t { no, for_sender, for_pipeline, at_barrier };

  ActivityClock& clock() { return clock_; }
  [[nodiscard]] virtual Waiting waiting() const = 0;
  [[nodiscard]] Instant waiting_since() const { return waiting_since_; }
  /// Marks `now` as the time from which the present answer of `waiting` holds.
  void begin_wait(Instant now) { waiting_since_ = now; }
  /// Adds the wait that ends `now` to the bubble or barrier time. Call it before the answer of
  /// `waiting` changes. If a message ends the wait, `sent` is when it was sent, and only the time
  /// before that is a bubble.
  void count_wait(Instant now, Instant sent = {}) {
    const Instant since = std::exchange(waiting_since_, now);
    const Waiting what = now > since ? waiting() : Waiting::no;
    if (what == Waiting::for_sender) waits_.bubble += std::clamp(sent, since, now) - since;
    if (what == Waiting::for_pipeline) waits_.bubble += now - since;
    if (what == Waiting::at_barrier) waits_.barrier += now - since;
  }
  void transfer_times(StateArchive& archive) {
    archive.field("clock", clock_)
        .field("bubble", waits_.bubble)
        .field("barrier", waits_.barrier)
        .field("waiting_since", waiting_since_);
  }

 private:
  [[noreturn]] static void refuse_checkpoint() {
    throw Error(ExitCode::bad_input, "this workload cannot be saved; leave out --checkpoint");
  }

  Sys* sys_;
  ActivityClock clock_;
  NpuWaits waits_;
  Instant waiting_since_;
};

}  // namespace orrery
