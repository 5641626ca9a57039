#include "calibration/planning/planner.h"

#include <algorithm>

#include "calibration/planning/serving_planner.h"
#include "calibration/planning/training_planner.h"
#include "support/text/text.h"

namespace orrery::planning {

Finding Planner::look_at(const Trial& trial) {
  Warnings dropped;
  const WarningScope scope(dropped);
  try {
    if (trial.look == Look::survey) return survey(trial.candidate);
    return trial.look == Look::estimate ? estimate(trial.candidate, trial.before)
                                        : simulate(trial.candidate, trial.before);
  } catch (const Error& fault) {
    return {trial.look == Look::survey ? Finding::Verdict::invalid : Finding::Verdict::fails, 0,
            fault.what()};
  }
}

bool Planner::fits(const Candidate& candidate) {
  const Finding::Verdict verdict = look_at({Look::survey, candidate, {}}).verdict;
  return verdict != Finding::Verdict::invalid && verdict != Finding::Verdict::does_not_fit;
}

std::unique_ptr<Planner> make_planner(const Question& question) {
  Warnings dropped;
  const WarningScope scope(dropped);
  return question.kind == "training" ? make_training_planner(question) : make_serving_planner(question);
}

std::vector<std::string> layout_keys_of(const std::string& kind) {
  if (kind == "training") {
    return {"tensor-parallel", "context-parallel", "pipeline-parallel",
            "data-parallel",   "expert-parallel",  "expert-tensor-parallel",
            "virtual-stages",  "schedule",         "stage-layers",
            "order",           "micro-batch",      "zero",
            "shard-group",     "recompute"};
  }
  return {"replicas",        "tensor-parallel",   "attention-data-parallel",
          "expert-parallel", "pipeline-parallel", "max-tokens",
          "cache-tokens",    "prefill",           "decode"};
}

std::string identity_of(const KeyTable& keys) {
  JsonWriter resolved;
  keys.write(resolved);
  return resolved.take();
}

void LayoutSpace::vary(const std::string& key,
                       const std::function<std::vector<std::string>(const Candidate&)>& values,
                       const std::string& prefix) {
  constexpr std::size_t most_candidates = 1'000'000;
  const Pin* pin =
      question_.pin_of(prefix + key) != nullptr ? question_.pin_of(prefix + key) : question_.pin_of(key);
  std::vector<Candidate> longer;
  for (const Candidate& candidate : candidates) {
    for (const std::string& value : pin != nullptr ? pin->values : values(candidate))
      longer.push_back(candidate.with(prefix + key, value));
    if (longer.size() > most_candidates)
      throw Error(ExitCode::bad_input,
                  "there are more than a million layouts; give fewer values, or --pin some keys");
  }
  candidates = std::move(longer);
}

void LayoutSpace::vary_number(const std::string& key, const std::function<Numbers(const Candidate&)>& values,
                              const std::string& prefix) {
  const auto as_text = [&](const Candidate& candidate) {
    std::vector<std::string> texts;
    for (const std::uint32_t number : values(candidate)) texts.push_back(std::to_string(number));
    return texts;
  };
  vary(key, as_text, prefix);
}

void LayoutSpace::vary_pins(const std::function<bool(const std::string&)>& is_left) {
  for (const Pin& pin : question_.pins) {
    if (is_left(pin.key)) vary(pin.key, {});
  }
}

std::uint32_t number_at(const Candidate& candidate, const std::string& key) {
  return static_cast<std::uint32_t>(std::clamp(parse_number(candidate.value_of(key)).value_or(1), 1.0, 1e9));
}

}  // namespace orrery::planning
