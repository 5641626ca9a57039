#include "calibration/planning/training_space.h"

#include <algorithm>
#include <bit>
#include <numeric>

#include "calibration/planning/planner.h"
#include "support/divisors.h"
#include "support/text/text.h"

namespace orrery::planning {
namespace {

class TrainingSpace {
 public:
  TrainingSpace(const Question& question, const TrainingSetup& subject)
      : question_(question),
        subject_(subject),
        model_(subject.model),
        gpus_(question.outline.npus),
        space_(question) {}

  std::vector<Candidate> all() && {
    vary("tensor-parallel", &TrainingSpace::tensor_degrees);
    vary("context-parallel", &TrainingSpace::context_degrees);
    vary("pipeline-parallel", &TrainingSpace::pipeline_degrees);
    if (model_.has_experts()) vary("expert-parallel", &TrainingSpace::expert_degrees);
    if (model_.has_experts()) vary("expert-tensor-parallel", &TrainingSpace::expert_tensor_degrees);
    vary("micro-batch", &TrainingSpace::micro_batches);
    space_.vary("schedule", [this](const Candidate& layout) { return schedules(layout); });
    vary("virtual-stages", &TrainingSpace::virtual_stages);
    vary("zero", &TrainingSpace::zero_stages);
    space_.vary("recompute", [this](const Candidate& /*layout*/) -> std::vector<std::string> {
      if (subject_.fuses_attention && question_.pin_of("flash-attention") == nullptr) return {"none", "full"};
      return {"none", "selective", "full"};
    });
    if (space_.candidates.empty()) return {};
    const Candidate first = space_.candidates[0];
    space_.vary_pins([&](const std::string& key) {
      return std::ranges::count(first.keys, folded(key), [](const auto& one) { return folded(one.first); }) ==
             0;
    });
    // It is the default, and 'virtual-stages' makes it another.
    for (Candidate& layout : space_.candidates) {
      if (question_.pin_of("schedule") == nullptr)
        std::erase(layout.keys, std::pair<std::string, std::string>("schedule", "1f1b"));
    }
    return std::move(space_.candidates);
  }

 private:
  void vary(const char* key, Numbers (TrainingSpace::*values)(const Candidate&) const) {
    space_.vary_number(key, [&](const Candidate& layout) { return (this->*values)(layout); });
  }

  [[nodiscard]] std::uint32_t stage_width(const Candidate& layout) const {
    return std::max(gpus_ / number_at(layout, "pipeline-parallel"), 1U);
  }
  /// The GPUs that the degrees so far leave; in the end, the replicas.
  [[nodiscard]] std::uint32_t left_by(const Candidate& layout) const {
    return std::max(
        stage_width(layout) / number_at(layout, "tensor-parallel") / number_at(layout, "context-parallel"),
        1U);
  }

  [[nodiscard]] Numbers tensor_degrees(const Candidate& /*layout*/) const {
    constexpr std::uint32_t most_without_scale_up = 16;
    const std::uint32_t domain = question_.outline.machine.links.domain;
    Numbers degrees = divisors_of(std::gcd(gpus_, model_.heads), domain > 1 ? domain : most_without_scale_up);
    std::erase_if(degrees, [this](std::uint32_t degree) {
      return (model_.kv_heads % degree != 0 && degree % model_.kv_heads != 0) ||
             (subject_.layout.splits_sequence && subject_.sequence % degree != 0);
    });
    return degrees;
  }

  // Each GPU takes two parts of the sequence, to balance causal attention.
  [[nodiscard]] Numbers context_degrees(const Candidate& layout) const {
    constexpr std::uint32_t fewest_tokens = 1024;
    const std::uint32_t halves = subject_.sequence % 2 == 0 ? subject_.sequence / 2 : 1;
    return divisors_of(std::gcd(left_by(layout), halves), std::max(subject_.sequence / fewest_tokens, 1U));
  }

  [[nodiscard]] Numbers pipeline_degrees(const Candidate& layout) const {
    Numbers degrees = divisors_of(left_by(layout), model_.layers);
    std::erase_if(degrees, [&](std::uint32_t stages) {
      return subject_.global_batch % (left_by(layout) / stages) != 0;
    });
    return degrees;
  }

  [[nodiscard]] Numbers expert_degrees(const Candidate& layout) const {
    return divisors_of(std::gcd(stage_width(layout), model_.experts));
  }

  [[nodiscard]] Numbers expert_tensor_degrees(const Candidate& layout) const {
    const std::uint32_t room = std::max(stage_width(layout) / number_at(layout, "expert-parallel"), 1U);
    const std::uint32_t most = std::gcd(number_at(layout, "tensor-parallel"), room);
    return most > 1 ? Numbers{1, most} : Numbers{1};
  }

  [[nodiscard]] Numbers micro_batches(const Candidate& layout) const {
    constexpr std::uint32_t largest = 64;
    constexpr std::uint32_t largest_odd = 8;
    Numbers sizes = divisors_of(std::max(subject_.global_batch / left_by(layout), 1U), largest);
    std::erase_if(sizes, [](std::uint32_t size) { return size > largest_odd && !std::has_single_bit(size); });
    return sizes;
  }

  // Megatron-LM has no other, but the user's framework may have the one that the scenario names.
  [[nodiscard]] std::vector<std::string> schedules(const Candidate& layout) const {
    const std::string given = question_.given.value_of("schedule");
    if (given.empty() || is_one_f_one_b(given) || number_at(layout, "pipeline-parallel") == 1)
      return {"1f1b"};
    return {"1f1b", given};
  }

  static bool is_one_f_one_b(const std::string& schedule) {
    return folded(schedule) == "1f1b" || folded(schedule) == "interleaved";
  }

  [[nodiscard]] Numbers virtual_stages(const Candidate& layout) const {
    constexpr std::uint32_t most_uneven = 8;
    const std::uint32_t stages = number_at(layout, "pipeline-parallel");
    const std::uint32_t passes = subject_.global_batch / left_by(layout) / number_at(layout, "micro-batch");
    Numbers counts = folded(layout.value_of("schedule")) == "interleaved" ? Numbers() : Numbers{1};
    if (stages == 1 || passes % stages != 0 || !is_one_f_one_b(layout.value_of("schedule"))) return counts;
    for (std::uint32_t count = 2; count * stages <= model_.layers + 2; ++count) {
      if (model_.layers % (count * stages) == 0 || (model_.layers + 2) % (count * stages) == 0 ||
          (count <= most_uneven && std::has_single_bit(count)))
        counts.push_back(count);
    }
    return counts;
  }

  // In a pipeline, the further stages would move the state for every micro-batch.
  [[nodiscard]] Numbers zero_stages(const Candidate& layout) const {
    const bool has_copies = stage_width(layout) > number_at(layout, "tensor-parallel");
    return has_copies && number_at(layout, "pipeline-parallel") == 1 ? Numbers{1, 2, 3} : Numbers{1};
  }

  const Question& question_;
  const TrainingSetup& subject_;
  const Architecture& model_;
  std::uint32_t gpus_;
  LayoutSpace space_;
};

}  // namespace

std::vector<Candidate> training_layouts(const Question& question, const TrainingSetup& subject) {
  return TrainingSpace(question, subject).all();
}

}  // namespace orrery::planning
