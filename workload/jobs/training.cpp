#include <fmt/core.h>

#include <algorithm>

#include "workload/jobs/job_kinds.h"
#include "workload/script/script_job.h"
#include "workload/script/scripted_work.h"
#include "workload/training/memory_advice.h"
#include "workload/training/rank_groups.h"
#include "workload/training/step_plan.h"
#include "workload/training/training_work.h"

namespace orrery {

KeyTable TrainingWork::keys(const JobOutline& job) {
  return KeyTable{
      Key("training", setup_.keys(job), Default::required(), "A model, its GPUs, and how it is laid out")
          .then([this](const Value& given) {
            const std::string complaint = memory_complaint(setup_);
            if (!complaint.empty()) given.warn(complaint + keys_in_the_way(setup_, given));
          }),
      Key("steps", steps_, as::count(1, max_steps), "1", "How often it repeats")}
      .finish([this, place = job.place](Keys& /*keys*/) {
        place_ = place;
        check_plan();
      })
      .also(place_, events_per_step_);
}

void TrainingWork::check_plan() {
  const StepPlan plan = plan_step(setup_);
  for (const std::vector<Instruction>& block : plan.blocks) {
    if (std::ranges::any_of(block, [](const Instruction& one) { return one.bytes > max_transfer_bytes; }))
      throw InputError(place_, "this job moves more than the limit of 1 PiB at once; check its sizes");
  }
  for (const std::uint32_t block : plan.stages[0])
    events_per_step_ += rough_events(plan.blocks[block], plan.script.groups);
}

WorkTraits TrainingWork::traits() const {
  // The partitioner finds stages that are not consecutive from their messages.
  const ParallelLayout& layout = setup_.layout;
  const bool are_consecutive =
      RankGroups::of(layout, setup_.links.domain).value().stages.stride == layout.stage_width();
  return {.stages = are_consecutive ? layout.pipeline : 1, .events_per_npu = 1 + events_per_step_ * steps_};
}

std::unique_ptr<Job> TrainingWork::make_job(const JobDescription& description, const JobSite& site) const {
  site.ranks.agree([&] {
    if (script_) return;
    const StepPlan plan = plan_step(setup_);
    if (plan.instructions() > Script::max_instructions) {
      throw InputError(
          place_,
          fmt::format(
              "one step of this job has more than the limit of {} operations; lower 'global-batch', or "
              "raise 'micro-batch'",
              Script::max_instructions));
    }
    script_ = plan.unrolled();
    script_->steps = steps_;
  });
  return std::make_unique<ScriptJob>(description, script_.value(), site);
}

JobKind training_kind() { return {"training", std::make_unique<TrainingWork>}; }

}  // namespace orrery
