#include "workload/training/memory_advice.h"

#include <fmt/format.h>

#include <algorithm>
#include <functional>
#include <numeric>
#include <utility>
#include <vector>

#include "support/text/text.h"
#include "workload/training/rank_groups.h"
#include "workload/training/stage_memory.h"

namespace orrery {
namespace {

/// Takes a setup one step towards less memory, and returns the key that does so; or nothing if it cannot.
using MemoryMend = std::function<std::string(TrainingSetup&)>;

/// Doubles `degree` at the cost of the replicas, if `whole` allows.
std::string double_degree(TrainingSetup& setup, std::uint32_t& degree, std::uint32_t whole, const char* key) {
  ParallelLayout& layout = setup.layout;
  if (layout.data % 2 != 0 || whole % (2 * degree) != 0) return "";
  const bool is_hybrid = layout.shard_group < layout.data * layout.context;
  const bool follows_tensor =
      layout.expert_tensor == std::gcd(layout.tensor, layout.stage_width() / layout.expert);
  degree *= 2;
  layout.data /= 2;
  if (!is_hybrid) layout.shard_group = layout.data * layout.context;
  if (layout.stage_width() % layout.expert != 0) return "";
  if (follows_tensor) layout.expert_tensor = std::gcd(layout.tensor, layout.stage_width() / layout.expert);
  const bool divides = layout.data * layout.context % layout.shard_group == 0 &&
                       layout.stage_width() / layout.expert % layout.expert_tensor == 0;
  return divides ? fmt::format("{}: {}", key, degree) : "";
}

std::string more_stages(TrainingSetup& setup) {
  ParallelLayout& layout = setup.layout;
  if (2 * layout.chunks() > setup.model.layers ||
      layout.chunk_layers != balanced_chunks(setup.model.layers, layout.chunks()))
    return "";
  layout.chunk_layers = balanced_chunks(setup.model.layers, 2 * layout.chunks());
  return double_degree(setup, layout.pipeline, 2 * layout.pipeline, "pipeline-parallel");
}

std::string more_expert_groups(TrainingSetup& setup) {
  ParallelLayout& layout = setup.layout;
  if (layout.expert_data() % 2 != 0 || setup.model.experts % (2 * layout.expert) != 0) return "";
  return fmt::format("expert-parallel: {}", layout.expert *= 2);
}

std::string smaller_micro_batch(TrainingSetup& setup) {
  if (setup.micro_batch == 1) return "";
  return fmt::format("micro-batch: {}",
                     setup.micro_batch = setup.micro_batch % 2 == 0 ? setup.micro_batch / 2 : 1);
}

std::string more_recomputation(TrainingSetup& setup) {
  if (setup.recompute == Recompute::full) return "";
  const bool is_selective = setup.recompute == Recompute::none && !setup.fuses_attention;
  setup.recompute = is_selective ? Recompute::selective : Recompute::full;
  return is_selective ? "recompute: selective" : "recompute: full";
}

/// Roughly in the order of what they cost.
std::vector<MemoryMend> memory_mends() {
  const auto turn_on = [](bool& flag, const char* key) {
    return std::exchange(flag, true) ? "" : fmt::format("{}: on", key);
  };
  return {
      [=](TrainingSetup& setup) { return turn_on(setup.fuses_attention, "flash-attention"); },
      [=](TrainingSetup& setup) { return turn_on(setup.layout.splits_sequence, "sequence-parallel"); },
      [](TrainingSetup& setup) {
        const PipelineSchedule given = std::exchange(setup.layout.schedule, PipelineSchedule::one_f_one_b);
        return given == PipelineSchedule::gpipe || given == PipelineSchedule::dualpipe ? "schedule: 1f1b"
                                                                                       : "";
      },
      [=](TrainingSetup& setup) { return turn_on(setup.layout.reshards, "reshard"); },
      [](TrainingSetup& setup) {
        const std::uint32_t all = setup.layout.data * setup.layout.context;
        return std::exchange(setup.layout.shard_group, all) < all ? fmt::format("shard-group: {}", all) : "";
      },
      smaller_micro_batch,
      more_expert_groups,
      [](TrainingSetup& setup) {
        return double_degree(setup, setup.layout.tensor, std::gcd(setup.model.heads, setup.links.domain),
                             "tensor-parallel");
      },
      more_stages,
      [](TrainingSetup& setup) {
        return setup.layout.zero < 3 ? fmt::format("zero: {}", ++setup.layout.zero) : "";
      },
      [](TrainingSetup& setup) {
        return double_degree(setup, setup.layout.context, setup.sequence, "context-parallel");
      },
      more_recomputation};
}

/// A setup after some mends.
struct MendedSetup {
  TrainingSetup setup;
  std::vector<std::string> keys = {};
  double bytes = 0;

  [[nodiscard]] bool fits() const { return bytes <= static_cast<double>(setup.gpu.memory); }

  /// Applies `mend` until it fits or can go no further. A mend that saves little is not worth naming.
  [[nodiscard]] MendedSetup after(const MemoryMend& mend) const {
    constexpr double least_saving = 0.02;
    constexpr std::uint64_t most_passes = 1U << 20;
    MendedSetup best = *this;
    for (TrainingSetup next = setup; !best.fits();) {
      const std::string key = mend(next);
      if (key.empty() || std::uint64_t{next.micro_batches()} * next.model.layers > most_passes ||
          !RankGroups::of(next.layout, next.links.domain))
        break;
      const MendedSetup tried{next, keys, peak_memory_of(next)};
      if (!tried.fits() && tried.bytes > (1 - least_saving) * best.bytes) continue;
      best = tried;
      best.keys.push_back("'" + key + "'");
    }
    return best;
  }
};

std::string memory_remedy(const TrainingSetup& setup, double bytes) {
  const MendedSetup given{setup, {}, bytes};
  std::vector<std::string> alone;
  MendedSetup together = given;
  for (const MemoryMend& mend : memory_mends()) {
    if (const MendedSetup one = given.after(mend); one.fits()) alone.push_back(one.keys[0]);
    together = together.after(mend);
  }
  if (!alone.empty()) return fmt::format("it would with {}", fmt::join(alone, ", or "));
  if (together.fits()) return fmt::format("it would with all of {}", fmt::join(together.keys, ", "));
  return fmt::format("no layout that was tried needs less than {}, so give it more GPUs, or larger ones",
                     format_bytes(static_cast<Bytes>(together.bytes)));
}

}  // namespace

std::string keys_in_the_way(const TrainingSetup& setup, const Value& given) {
  constexpr std::size_t letters_of_whole_order = 10;
  const ParallelLayout& layout = setup.layout;
  Keys keys(given);
  const Value* order = keys.find("order");
  std::vector<std::string> names;
  for (const auto& [name, follows_degrees] :
       {std::pair("data-parallel", true),
        {"shard-group", layout.shard_group == layout.data * layout.context},
        {"stage-layers", layout.chunks() <= setup.model.layers &&
                             layout.chunk_layers == balanced_chunks(setup.model.layers, layout.chunks())},
        {"order", order != nullptr && folded(order->text()).size() < letters_of_whole_order}}) {
    if (follows_degrees && keys.find(name) != nullptr) names.push_back(in_quotes(name));
  }
  return names.empty() ? ""
                       : fmt::format("; with another degree, also leave out {}", fmt::join(names, " and "));
}

std::string memory_complaint(const TrainingSetup& setup) {
  const std::vector<StageMemory> stages = memory_of_stages(setup);
  const auto fullest = std::ranges::max_element(stages, {}, &StageMemory::all);
  if (fullest->all() <= static_cast<double>(setup.gpu.memory)) return "";
  const auto size = [](double bytes) { return format_bytes(static_cast<Bytes>(std::min(bytes, 0x1p63))); };
  return fmt::format(
      "does not fit in memory: a GPU of stage {} needs {} of its {} ({} of weights, {} of gradients, "
      "{} for the optimizer, {} of activations); {}",
      fullest - stages.begin(), size(fullest->all()), format_bytes(setup.gpu.memory), size(fullest->weights),
      size(fullest->gradients), size(fullest->optimizer), size(fullest->activations),
      memory_remedy(setup, fullest->all()));
}

}  // namespace orrery
