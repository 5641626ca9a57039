#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

#include "support/fifo.h"
#include "support/slot_pool.h"
#include "workload/program.h"
#include "workload/serving/replica.h"
#include "workload/serving/request_router.h"
#include "workload/serving/stage_steps.h"

namespace orrery::serving {

/// A GPU's place in one of its teams.
struct Membership {
  Communicator communicator;
  std::uint32_t member = 0;
  /// Between the members that are furthest apart.
  Duration latency = {};
};

/// Where a GPU is in its job.
struct Station {
  std::uint32_t replica = 0;
  /// Within the replica.
  std::uint32_t gpu = 0;
  const std::vector<Step>* steps = nullptr;
  /// By Team.
  std::array<Membership, team_count> teams = {};

  [[nodiscard]] const Membership& in(Team team) const { return teams.at(static_cast<std::size_t>(team)); }
};

CollectiveRequest request_of(const Context& context, const Station& station, const Step& step, Tokens tokens);

/// The program of one GPU. It carries out its leader's orders in turn, and meanwhile sends and receives
/// requests and caches. Its host may also run the replica's scheduler, and the router.
class Worker final : public Program {
 public:
  Worker(Sys& sys, const Context& context, const Station& station)
      : Program(sys, context.description.start), context_(&context), station_(station) {}

  void lead(std::unique_ptr<Replica> replica) { replica_ = std::move(replica); }
  void host(std::unique_ptr<RequestRouter> router) { router_ = std::move(router); }
  /// For the progress bar, if the router is on this rank.
  void watch(const RequestRouter* router) { watched_ = router; }
  /// Null unless it leads or hosts one.
  [[nodiscard]] const Replica* replica() const { return replica_.get(); }
  [[nodiscard]] const RequestRouter* router() const { return router_.get(); }

  void handle(const Event& event);
  void on_done(std::uint32_t ticket) override;

  /// Waiting for requests is no communication.
  [[nodiscard]] Duration hidden_time() const override {
    return times().compute + times().idle - waits().bubble;
  }
  void measure(WorkMeter& meter) const override;
  [[nodiscard]] std::vector<TimelineEntry> timeline() const override;
  [[nodiscard]] Wait first_wait() const override;
  [[nodiscard]] Holdup holdup_of(const Wait& /*other*/) const override {
    return {first_wait(), "a later operation"};
  }
  void transfer(StateArchive& archive) override;
  [[nodiscard]] CollectiveRequest request_for(std::uint32_t /*ticket*/) const override {
    return request_of(*context_, station_, step(), orders_.front().tokens);
  }

 private:
  /// That of the step under way. A message's ticket is its slot in `awaited_`.
  static constexpr std::uint32_t step_ticket = start_ticket - 1;

  /// A message on its way here. `signal` says which member holds its content.
  struct Awaited {
    Signal signal = Signal::assignment_is_coming;
    Assignment assignment = {};
    Answer answer = {};
    Piece piece = {};
    std::uint32_t next = no_slot;

    void transfer(StateArchive& archive) {
      archive.field("signal", signal)
          .field("assignment", assignment)
          .field("answer", answer)
          .field("piece", piece);
    }
  };

  struct TimedStep {
    std::uint32_t step = 0;
    Instant start;
    Instant end;

    void transfer(StateArchive& archive) {
      archive.field("step", step).field("start", start).field("end", end);
    }
  };

  [[nodiscard]] Waiting waiting() const override {
    return !orders_.empty() && step().action == Step::Action::receive ? Waiting::for_pipeline : Waiting::no;
  }
  [[nodiscard]] const Step& step() const { return (*station_.steps)[position_]; }
  [[nodiscard]] const Pool& pool() const { return context_->map.pool_of(station_.replica); }
  [[nodiscard]] NpuId leader() const { return context_->map.leader_of(station_.replica); }
  /// The GPU with this one's place in the stage that is `stages` further on.
  [[nodiscard]] NpuId peer(int stages) const;
  void await(NpuId source, Tag tag, const Awaited& awaited);
  void on_message(std::uint32_t slot);
  /// Starts steps until one takes time, or no order is left.
  void go_on();
  /// Returns whether it is under way.
  bool start_step();
  void end_step();

  const Context* context_;
  Station station_;
  Fifo<WorkOrder> orders_;
  /// The step of the first order that is under way.
  std::uint32_t position_ = 0;
  SlotPool<Awaited> awaited_;
  std::vector<TimedStep> timeline_;
  std::unique_ptr<Replica> replica_;
  std::unique_ptr<RequestRouter> router_;
  const RequestRouter* watched_ = nullptr;
};

}  // namespace orrery::serving
