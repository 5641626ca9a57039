#include "calibration/planning/no_plan.h"

#include <fmt/format.h>

#include <algorithm>

#include "calibration/planning/scenario_edits.h"
#include "network/topology/topology.h"
#include "support/text/overlay.h"
#include "workload/gpus/gpu.h"

namespace orrery::planning {
namespace {

bool any_layout_fits(const Question& question) {
  try {
    const std::unique_ptr<Planner> planner = make_planner(question);
    std::vector<Candidate> candidates = planner->candidates();
    // The last are the most divided.
    return std::any_of(candidates.rbegin(), candidates.rend(),
                       [&](const Candidate& one) { return planner->fits(one); });
  } catch (const Error&) {
    return false;
  }
}

Question with_key(Question question, const std::string& key, const std::string& value) {
  question.scenario = question.scenario_with(Candidate().with(key, value));
  return question;
}

void try_pins(const Question& question, std::vector<std::string>& mends) {
  for (const Pin& pin : question.pins) {
    Question freer = question;
    std::erase_if(freer.pins, [&](const Pin& one) { return one.key == pin.key; });
    if (any_layout_fits(freer)) mends.push_back("without the pin of " + pin.key);
  }
  Question free = question;
  free.pins.clear();
  if (mends.empty() && question.pins.size() > 1 && any_layout_fits(free))
    mends.emplace_back("without the pins");
}

void try_hardware(const Question& question, double bytes, std::vector<std::string>& mends) {
  constexpr std::uint64_t most_gpus = 1U << 17;
  for (Question larger = question; 2 * std::uint64_t{larger.outline.npus} <= most_gpus;) {
    larger.outline.npus *= 2;
    if (!any_layout_fits(larger)) continue;
    mends.push_back(fmt::format("on {} GPUs", larger.outline.npus));
    break;
  }
  std::vector<Gpu> gpus = gpu_presets();
  std::ranges::stable_sort(gpus, {}, &Gpu::memory);
  const auto least = std::ranges::find_if(gpus, [&](const Gpu& gpu) {
    return static_cast<double>(gpu.memory) > bytes && any_layout_fits(with_key(question, "gpu", gpu.name));
  });
  if (least != gpus.end())
    mends.push_back(fmt::format("on {}, with {} each", least->name, format_bytes(least->memory)));
}

void try_keys(const Question& question, std::vector<std::string>& mends) {
  if (question.kind != "training") {
    if (any_layout_fits(with_key(question, "precision", "fp8"))) mends.emplace_back("with --precision fp8");
    return;
  }
  Question full = question;
  full.headroom = 0;
  if (question.headroom > 0 && any_layout_fits(full)) mends.emplace_back("with --headroom 0");
  constexpr std::uint32_t shortest = 1024;
  const Value keys = question.keys_with({});
  for (std::uint32_t tokens = find_path(keys, "sequence")->count(1, UINT32_MAX) / 2; tokens >= shortest;
       tokens /= 2) {
    if (any_layout_fits(with_key(question, "sequence", std::to_string(tokens))))
      return mends.push_back(fmt::format("with --sequence {}", tokens));
  }
}

}  // namespace

std::string why_no_plan(const Question& question, const SearchResult& result) {
  const auto nearest_with = [&](Finding::Verdict verdict) {
    const auto found = std::ranges::find_if(result.layouts, [&](const SearchedLayout& layout) {
      return layout.is_allowed && layout.latest().verdict == verdict;
    });
    return found != result.layouts.end() ? &found->latest() : nullptr;
  };
  if (const Finding* failed = nearest_with(Finding::Verdict::fails))
    return "no layout could be simulated to its end: " + failed->remark;
  if (const Finding* nearest = nearest_with(Finding::Verdict::misses_objectives))
    return "no layout meets the objectives: the nearest " + nearest->remark +
           "; loosen them, or try a faster GPU or a lower precision";
  const Finding* smallest = nearest_with(Finding::Verdict::does_not_fit);
  if (smallest == nullptr) return "no layout is left to simulate; raise --finalists";
  std::vector<std::string> mends;
  try_pins(question, mends);
  try_hardware(question, smallest->cost, mends);
  try_keys(question, mends);
  return "no layout fits in memory: the smallest " + smallest->remark +
         (mends.empty()
              ? "; no number of GPUs that was tried is enough, so give a smaller model, or a larger batch"
              : fmt::format("; one would fit {}", fmt::join(mends, ", or ")));
}

}  // namespace orrery::planning
