#include "calibration/steps/replay.h"

#include <algorithm>
#include <optional>

namespace orrery {
namespace {

class StepReplay {
 public:
  StepReplay(const StepPlan& plan, TransferTimes& transfers)
      : plan_(plan), transfers_(transfers), blocks_(plan.blocks.size()), gpus_(plan.stages.size()) {}

  std::vector<StageTimes> run() && {
    for (bool has_moved = true; has_moved;) {
      has_moved = false;
      for (std::uint32_t stage = 0; stage < gpus_.size(); ++stage) has_moved = advance(stage) || has_moved;
    }
    const Instant end = std::ranges::max(gpus_, {}, &StageGpu::now).now;
    std::vector<StageTimes> times;
    for (StageGpu& gpu : gpus_) {
      if (gpu.next_call < plan_.stages[times.size()].size())
        throw Error(ExitCode::failure, "internal error: a pipeline stalled");
      gpu.times.bubble += end - gpu.now;
      times.push_back(gpu.times);
    }
    return times;
  }

 private:
  using Action = Instruction::Action;

  struct StageGpu {
    std::size_t next_call = 0;
    Instant now;
    Instant background_until;
    Instant detached_until;
    StageTimes times;
  };

  struct KnownBlock {
    /// By instruction: of a collective or a message. Empty until it first runs.
    std::vector<Duration> transfers;
    /// Of a block that neither leaves nor needs anything, run with the background lane idle.
    std::optional<StageGpu> alone;
  };

  struct SentMessage {
    Instant sent;
    Instant arrives;
  };

  /// The messages of one tag to one stage.
  struct Inbox {
    std::vector<SentMessage> messages;
    std::size_t taken = 0;
  };

  [[nodiscard]] std::uint32_t peer_of(std::uint32_t stage, const Instruction& message) const {
    return stage +
           static_cast<std::uint32_t>(message.offset / static_cast<std::int32_t>(plan_.script.stage_stride));
  }

  /// Only the tag 0 is used on several stages.
  Inbox& inbox_of(std::uint32_t stage, const Instruction& message) {
    const std::size_t number = message.subject == 0 ? stage : gpus_.size() + message.subject;
    if (number >= inboxes_.size()) inboxes_.resize(number + 1);
    return inboxes_[number];
  }

  Duration transfer_time(std::uint32_t stage, const Instruction& instruction) {
    if (instruction.action == Action::collective)
      return transfers_.of_collective(plan_.script.groups[instruction.subject], instruction) +
             instruction.overhead;
    if (instruction.action != Action::send) return {};
    const std::uint32_t stride = plan_.script.stage_stride;
    return transfers_.of_message(stage * stride, peer_of(stage, instruction) * stride, instruction.bytes);
  }

  /// A block with a message belongs to one stage.
  const KnownBlock& known(std::uint32_t stage, std::uint32_t number) {
    KnownBlock& block = blocks_[number];
    const std::vector<Instruction>& instructions = plan_.blocks[number];
    if (block.transfers.size() == instructions.size()) return block;
    for (const Instruction& instruction : instructions)
      block.transfers.push_back(transfer_time(stage, instruction));
    const auto has_effect_beyond = [](const Instruction& one) {
      return one.action == Action::send || one.action == Action::receive ||
             (one.is_background && !one.is_detached);
    };
    if (std::ranges::none_of(instructions, has_effect_beyond))
      run_block(stage, block.alone.emplace(StageGpu()), number);
    return block;
  }

  /// Runs a stage until it needs a message that has not been sent. Returns whether it got any further.
  bool advance(std::uint32_t stage) {
    StageGpu& gpu = gpus_[stage];
    const std::size_t start = gpu.next_call;
    for (; gpu.next_call < plan_.stages[stage].size(); ++gpu.next_call) {
      const std::uint32_t number = plan_.stages[stage][gpu.next_call];
      const std::optional<StageGpu>& alone = known(stage, number).alone;
      if (alone && gpu.background_until <= gpu.now) {
        gpu.now = gpu.now + alone->now.since_start();
        gpu.times.compute += alone->times.compute;
        for (std::size_t kind = 0; kind < gpu.times.exposed.size(); ++kind)
          gpu.times.exposed[kind] += alone->times.exposed[kind];
      } else if (!run_block(stage, gpu, number)) {
        break;
      }
    }
    return gpu.next_call > start;
  }

  /// Returns false if it must wait for a sender. A receive is a block by itself.
  bool run_block(std::uint32_t stage, StageGpu& gpu, std::uint32_t number) {
    const std::vector<Instruction>& instructions = plan_.blocks[number];
    for (std::size_t i = 0; i < instructions.size(); ++i) {
      if (instructions[i].action == Action::receive) return receive(gpu, inbox_of(stage, instructions[i]));
      run_instruction(stage, gpu, instructions[i], blocks_[number].transfers[i]);
    }
    return true;
  }

  static void wait_until(StageGpu& gpu, Instant time, ParallelKind serves) {
    if (time <= gpu.now) return;
    gpu.times.exposed.at(static_cast<std::size_t>(serves)) += time - gpu.now;
    gpu.now = time;
  }

  static bool receive(StageGpu& gpu, Inbox& inbox) {
    if (inbox.taken == inbox.messages.size()) return false;
    const SentMessage message = inbox.messages[inbox.taken++];
    gpu.times.bubble += std::max(message.sent, gpu.now) - gpu.now;
    gpu.now = std::max(message.sent, gpu.now);
    wait_until(gpu, message.arrives, ParallelKind::pipeline);
    return true;
  }

  void compute(StageGpu& gpu, Duration time) const {
    const Duration overlap =
        std::clamp(std::max(gpu.background_until, gpu.detached_until) - gpu.now, Duration(), time);
    time += Duration::nearest_ps(overlap.ns() * plan_.script.overlap_slowdown);
    gpu.times.compute += time;
    gpu.now = gpu.now + time;
  }

  void run_instruction(std::uint32_t stage, StageGpu& gpu, const Instruction& instruction,
                       Duration transfer) {
    switch (instruction.action) {
      case Action::compute:
        return compute(gpu, instruction.time);
      case Action::collective:
        if (!instruction.is_background) return wait_until(gpu, gpu.now + transfer, instruction.serves);
        if (instruction.is_detached) gpu.detached_until = gpu.now + transfer;
        if (!instruction.is_detached)
          gpu.background_until = std::max(gpu.background_until, gpu.now) + transfer;
        return;
      case Action::send:
        return inbox_of(peer_of(stage, instruction), instruction)
            .messages.push_back({gpu.now, gpu.now + transfer});
      case Action::join:
        return wait_until(gpu, gpu.background_until, instruction.serves);
      case Action::await:
        return wait_until(gpu, gpu.detached_until, instruction.serves);
      case Action::pause:
        return wait_until(gpu, gpu.now + instruction.time, instruction.serves);
      default:
        return;
    }
  }

  const StepPlan& plan_;
  TransferTimes& transfers_;
  std::vector<KnownBlock> blocks_;
  std::vector<StageGpu> gpus_;
  std::vector<Inbox> inboxes_;
};

}  // namespace

bool lies_evenly(const StepPlan& plan, std::uint32_t domain) {
  const auto nests = [domain](std::uint32_t gpus) { return gpus % domain == 0 || domain % gpus == 0; };
  return nests(plan.script.stage_stride) &&
         std::ranges::all_of(plan.script.groups, [&](const GroupShape& group) {
           return nests(group.stride) && nests(group.stride * group.size);
         });
}

std::vector<StageTimes> replay_step(const StepPlan& plan, TransferTimes& transfers) {
  return StepReplay(plan, transfers).run();
}

}  // namespace orrery
