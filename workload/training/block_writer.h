#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "workload/training/step_plan.h"
#include "workload/training/unit_work.h"

namespace orrery {

/// Appends blocks to a StepPlan, and prices what the software adds to their collectives. Each function
/// returns the number of its block.
class BlockWriter {
 public:
  /// The arguments must outlive this.
  BlockWriter(const TrainingSetup& setup, const RankGroups& groups, StepPlan& plan);

  /// See `ChunkPass::is_paired` and `Instruction::routing_draw`.
  std::uint32_t pass(std::vector<WorkSegment> segments, bool is_paired, std::uint32_t routing_draw);
  std::uint32_t in_background(const std::vector<GroupExchange>& exchanges, const std::string& cargo,
                              bool is_of_gradients);
  std::uint32_t join();
  std::uint32_t send(std::uint32_t stage, std::uint32_t peer, std::uint32_t tag, double bytes,
                     const std::string& cargo);
  std::uint32_t receive(std::uint32_t stage, std::uint32_t peer, std::uint32_t tag, double bytes,
                        const std::string& cargo);
  /// With the barrier that ends the step.
  std::uint32_t optimizer(double ns);

 private:
  /// A collective on one part of a group, and the time that the software expects it to take.
  struct Priced {
    Instruction instruction;
    double ns = 0;
    /// The share of that which may run beside compute.
    double overlap = 0;
  };

  std::vector<Priced> priced(const std::vector<GroupExchange>& exchanges, const std::string& cargo = "");
  Priced priced_part(const GroupExchange& exchange, const GroupShape& part, double bytes);
  [[nodiscard]] double launch_stretch(const std::vector<WorkSegment>& segments);
  void write_segment(const WorkSegment& segment, double stretch);
  Instruction message(Instruction::Action action, std::uint32_t stage, std::uint32_t peer, std::uint32_t tag,
                      double bytes, const std::string& cargo);
  std::uint32_t label_of(const std::string& text);
  std::uint32_t begin_block();
  void add(const Instruction& instruction) { plan_.blocks.back().push_back(instruction); }
  void pause(double ns, ParallelKind serves);

  const TrainingSetup& setup_;
  const RankGroups& groups_;
  StepPlan& plan_;
  std::uint32_t routing_draw_ = 0;
};

}  // namespace orrery
