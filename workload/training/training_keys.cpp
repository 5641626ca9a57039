#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "support/text/quantities.h"
#include "support/text/text.h"
#include "workload/models/model_keys.h"
#include "workload/script/script_writer.h"
#include "workload/training/rank_groups.h"
#include "workload/training/software_file.h"
#include "workload/training/training_setup.h"

namespace orrery {
namespace {

constexpr std::array<std::string_view, 5> kind_abbreviations = {"tp", "cp", "ep", "pp", "dp"};

/// For `Key::warns`.
std::function<std::string()> idle_unless(std::function<bool()> has_effect, const char* needed) {
  return [has_effect = std::move(has_effect), needed] {
    return has_effect() ? std::string() : fmt::format("has no effect without {}", needed);
  };
}

void require_divisor(const Value& given, std::uint32_t whole, const std::string& of_what) {
  as::divisor_of([whole] { return whole; }, of_what).read(given);
}

/// A number such as `15T`, `300B` or `1.4e12`.
double read_token_count(const Value& value) {
  std::string text(trimmed(value.text()));
  double scale = 1;
  for (const auto& [letter, factor] :
       {std::pair('K', 1e3), {'M', 1e6}, {'B', 1e9}, {'G', 1e9}, {'T', 1e12}}) {
    if (text.size() < 2 || scale > 1 || std::toupper(static_cast<unsigned char>(text.back())) != letter)
      continue;
    scale = factor;
    text.pop_back();
  }
  const double count = parse_number(text).value_or(0) * scale;
  if (count < 1 || count > 1e18)
    value.fail(fmt::format("is {}; give a number such as 300B or 15T", in_quotes(value.text())));
  return count;
}

Format<std::vector<ParallelKind>> order_format() {
  const auto read = [](const Value& value) {
    std::vector<ParallelKind> order;
    const std::string text = folded(value.text());
    for (std::size_t at = 0; at < text.size(); at += 2) {
      const auto* found = std::ranges::find(kind_abbreviations, text.substr(at, 2));
      const auto kind = static_cast<ParallelKind>(found - kind_abbreviations.begin());
      if (kind == ParallelKind::none || std::ranges::count(order, kind) > 0)
        value.fail(fmt::format("is {}; give each of tp, cp, ep, dp and pp once, joined by '-'",
                               in_quotes(value.text())));
      order.push_back(kind);
    }
    return order;
  };
  const auto write = [](JsonWriter& json, const std::vector<ParallelKind>& order) {
    std::string text;
    for (const ParallelKind kind : order)
      text +=
          fmt::format("{}{}", text.empty() ? "" : "-", kind_abbreviations.at(static_cast<std::size_t>(kind)));
    json.value(text);
  };
  return {"such as `tp-cp-pp-dp`", read, write};
}

/// As in Megatron-LM, an order may leave out the kinds that the layout does not use.
void complete_order(ParallelLayout& layout, const Value& given) {
  const std::array degrees = {layout.tensor * layout.expert_tensor, layout.context, layout.expert,
                              layout.pipeline,
                              std::max(layout.data, layout.expert > 1 ? layout.expert_data() : 1)};
  for (std::size_t i = 0; i < degrees.size(); ++i) {
    if (std::ranges::count(layout.order, static_cast<ParallelKind>(i)) > 0) continue;
    if (degrees.at(i) > 1)
      given.fail(fmt::format("leaves out {}, which the layout uses; add it", kind_abbreviations.at(i)));
    layout.order.push_back(static_cast<ParallelKind>(i));
  }
}

KeyTable subject_keys(TrainingSetup& setup, const MachineOutline& machine) {
  return {Key("model", setup.model, model_format(), Default::required(), "What is trained").in_own_section(),
          gpu_key(setup.gpu, machine.gpu),
          Key("software", setup.software, software_format([&setup] { return setup.gpu.generation; }),
              Default::is("that of the GPU's generation"), "How well the framework uses the hardware")
              .otherwise([&setup] { setup.software = load_software(setup.gpu.generation); })
              .in_own_section(),
          Key("sequence", setup.sequence, as::count(1, 1U << 24), Default::required(),
              "The tokens of a sequence")};
}

KeyTable degree_keys(TrainingSetup& setup, std::uint32_t npus) {
  ParallelLayout& layout = setup.layout;
  const auto replicas = [&layout, npus] { return npus / layout.tensor / layout.context / layout.pipeline; };
  const auto stage_width = [&layout] { return layout.stage_width(); };
  const auto has_experts = [&setup] { return setup.model.has_experts(); };
  return {Key("tensor-parallel", layout.tensor, as::divisor_of([npus] { return npus; }, "GPUs of the job"),
              "1", "It divides the heads too")
              .then([&setup](const Value& given) { require_divisor(given, setup.model.heads, "heads"); }),
          Key("sequence-parallel", layout.splits_sequence, as::flag(), "on",
              "Those GPUs also divide the tokens, between their matrix products")
              .warns(idle_unless([&layout] { return layout.tensor > 1; }, "'tensor-parallel'")),
          Key("context-parallel", layout.context,
              as::divisor_of([&layout, npus] { return npus / layout.tensor; }, "tensor-parallel groups"), "1",
              "It divides the sequence too")
              .then([&setup](const Value& given) {
                require_divisor(given, setup.sequence, "tokens of a sequence");
              }),
          Key("pipeline-parallel", layout.pipeline,
              as::divisor_of([&layout, npus] { return npus / layout.tensor / layout.context; },
                             "groups that those leave"),
              "1", "The stages"),
          Key("data-parallel", layout.data, as::count(1, UINT32_MAX), Default::is("what is left"),
              "Only checked, since the others decide it")
              .otherwise([&layout, replicas] { layout.data = replicas(); })
              .then([&layout, replicas](const Value& given) {
                if (layout.data != replicas())
                  given.fail(fmt::format("does not fit: the other keys leave {}; give that, or leave it out",
                                         replicas()));
              }),
          Key("expert-parallel", layout.expert, as::divisor_of(stage_width, "GPUs of a stage"), "1",
              "It divides the experts too")
              .then([&setup](const Value& given) {
                require_divisor(given, setup.model.experts, "experts of a layer");
              }),
          Key("expert-tensor-parallel", layout.expert_tensor,
              as::divisor_of([&layout] { return layout.stage_width() / layout.expert; },
                             "expert-parallel groups of a stage"),
              Default::is("`tensor-parallel`, as far as there is room"), "The GPUs that share one expert")
              .otherwise([&layout] {
                layout.expert_tensor = std::gcd(layout.tensor, layout.stage_width() / layout.expert);
              })
              .warns(idle_unless(has_experts, "experts")),
          Key("order", layout.order, order_format(), "tp-cp-ep-dp-pp",
              "The GPUs of the first kind are neighbours")
              .then([&layout](const Value& given) { complete_order(layout, given); })};
}

KeyTable sharding_keys(ParallelLayout& layout) {
  const auto copies = [&layout] { return layout.data * layout.context; };
  return {Key("zero", layout.zero, as::count(0, 3), "1",
              "Shards the optimizer's state, then the gradients, then the weights. FSDP is 3"),
          Key("shard-group", layout.shard_group, as::divisor_of(copies, "GPUs that hold the same weights"),
              Default::is("all of them"), "Hybrid sharding: so many share one copy of the state")
              .otherwise([&layout, copies] { layout.shard_group = copies(); })
              .warns(idle_unless([&layout] { return layout.zero > 0; }, "'zero'")),
          Key("reshard", layout.reshards, as::flag(), "on",
              "Off keeps weights and gradients whole between micro-batches, so that they move once a step")
              .warns(idle_unless([&layout] { return layout.zero > 1; }, "'zero' of 2 or 3"))};
}

KeyTable pipeline_keys(ParallelLayout& layout) {
  using enum PipelineSchedule;
  return {Key("schedule", layout.schedule,
              as::choice<PipelineSchedule>({{"1f1b", one_f_one_b},
                                            {"gpipe", gpipe},
                                            {"interleaved", interleaved},
                                            {"zero-bubble", zero_bubble},
                                            {"dualpipe", dualpipe}}),
              "1f1b", "The [order](training.md#pipelines) of a stage's passes"),
          Key("virtual-stages", layout.virtual_stages, as::count(1, 1024),
              Default::is("1, or 2 if `interleaved`"),
              "Chunks of the model on each stage. More than 1 makes `1f1b` interleaved")
              .otherwise([&layout] { layout.virtual_stages = layout.schedule == interleaved ? 2 : 1; })
              .then([&layout](const Value& given) {
                if (layout.virtual_stages == 1 && layout.schedule == interleaved)
                  given.warn("is 1, so the schedule 'interleaved' has nothing to interleave");
                if (layout.virtual_stages == 1) return;
                if (layout.schedule == one_f_one_b) layout.schedule = interleaved;
                if (layout.schedule != interleaved)
                  given.fail("goes only with the schedule 'interleaved'; leave out one of the two");
              }),
          Key("stage-layers", layout.chunk_layers, as::list_of(as::count(0, 1U << 16), "a list"),
              Default::is("balanced"),
              "The layers of each stage; with `virtual-stages`, of each chunk in the model's order")};
}

KeyTable batch_keys(TrainingSetup& setup) {
  return {Key("micro-batch", setup.micro_batch, as::count(1, 1U << 16), "1", "The sequences of one pass"),
          Key("global-batch", setup.global_batch, as::count(1, 1U << 30), Default::required(),
              "The sequences of a step. Each replica accumulates the gradients of its micro-batches")
              .then([&setup](const Value& given) {
                const std::uint64_t round = std::uint64_t{setup.micro_batch} * setup.layout.data;
                if (setup.global_batch % round == 0) return;
                given.fail(fmt::format("is {}, but {} take {} at a time; give a multiple, such as {}",
                                       setup.global_batch, counted(setup.layout.data, "replica"), round,
                                       (setup.global_batch / round + 1) * round));
              }),
          Key("tokens", setup.tokens, Format<double>{"such as `15T`", read_token_count}, Default::is("none"),
              "Of the whole training, for its length in days")};
}

KeyTable method_keys(TrainingSetup& setup) {
  using enum Recompute;
  const auto spreads_experts = [&setup] { return setup.layout.expert > 1; };
  return {
      Key("precision", setup.precision, precision_format(), "bf16", "Of the layers' matrix products")
          .then([&setup](const Value& given) {
            setup.is_mxfp8 = folded(given.text()) == "mxfp8";
            require_precision(setup.gpu, setup.precision, given);
          }),
      Key("gradient-bytes", setup.gradient_bytes, as::count(1, 4), "2",
          "Of a gradient, in memory and on the wire"),
      Key("recompute", setup.recompute,
          as::choice<Recompute>({{"none", none}, {"off", none}, {"selective", selective}, {"full", full}}),
          "none", "The backward pass repeats attention's scores, or each whole layer"),
      Key("flash-attention", setup.fuses_attention, as::flag(), "on", "Off keeps the scores in memory"),
      Key("merge-collectives", setup.merges_collectives, as::flag(), "on",
          "A layer's pass has one tensor-parallel collective of each kind, with the bytes of all, which is "
          "quicker to simulate")
          .warns(idle_unless([&setup] { return setup.layout.tensor > 1; }, "'tensor-parallel'")),
      Key("fused-experts", setup.fuses_experts, as::flag(), "off",
          "The host launches one product for all of a GPU's experts, not one for each")
          .warns(idle_unless([&setup] { return setup.model.has_experts(); }, "experts")),
      Key("expert-imbalance", setup.expert_imbalance, as::ratio(), "1",
          "The tokens of a layer's busiest expert-parallel GPU, over the mean")
          .then([&setup](const Value& given) {
            if (setup.expert_imbalance < 1 || setup.expert_imbalance > setup.layout.expert)
              given.fail(fmt::format("is {}; give 1 to 'expert-parallel', which is {}", given.text(),
                                     setup.layout.expert));
          }),
      Key("deduplicate", setup.deduplicates_tokens, as::flag(), "on",
          "A token goes once to a server or GPU with several of its experts, as in DeepEP")
          .warns(idle_unless(spreads_experts, "'expert-parallel'"))};
}

/// A share, or `on` or `off`.
double read_overlap(const Value& value) {
  const bool is_word =
      !value.text().empty() && std::isalpha(static_cast<unsigned char>(value.text()[0])) != 0;
  return is_word ? static_cast<double>(value.flag()) : read_share(value);
}

Key overlap_key(Software& software) {
  const std::array shares = {&software.tensor_overlap, &software.context_overlap, &software.expert_overlap,
                             &software.pipeline_overlap, &software.data_overlap};
  const auto read = [shares](const Value& given) {
    if (!given.is_map()) {
      for (double* share : shares) *share = read_overlap(given);
      return;
    }
    Keys kinds(given);
    for (std::size_t i = 0; i < shares.size(); ++i) {
      if (const Value* value = kinds.find(parallel_kind_names.at(i))) *shares.at(i) = read_overlap(*value);
    }
    kinds.refuse_unused();
  };
  return {"overlap",
          "`on`, `off`, a share, or a map of those by `tensor`, `context`, `expert`, `pipeline` and `data`",
          read, Default::is("the software's"),
          "How much [communication](training.md#overlap) may run beside compute"};
}

void check_schedule(const TrainingSetup& setup, Keys& keys) {
  const ParallelLayout& layout = setup.layout;
  if (layout.pipeline == 1 && layout.virtual_stages > 1)
    keys.require(keys.find("virtual-stages") != nullptr ? "virtual-stages" : "schedule")
        .fail("needs a pipeline; give 'pipeline-parallel'");
  if (layout.schedule == PipelineSchedule::dualpipe) {
    if (layout.pipeline % 2 != 0)
      keys.require("schedule").fail("needs an even 'pipeline-parallel'; give one");
    if (setup.micro_batches() % 2 != 0 || setup.micro_batches() < 2 * layout.pipeline) {
      keys.require("global-batch")
          .fail(fmt::format(
              "makes a replica's micro-batches {}, and DualPipe needs an even number from {}; raise it",
              setup.micro_batches(), 2 * layout.pipeline));
    }
  }
  constexpr std::uint64_t most_passes = 1U << 22;
  if (std::uint64_t{setup.micro_batches()} * (setup.model.layers + 2 * layout.chunks()) > most_passes)
    keys.require("global-batch")
        .fail("makes too many micro-batches to simulate; lower it, or raise 'micro-batch'");
}

void complete_chunks(TrainingSetup& setup, Keys& keys) {
  ParallelLayout& layout = setup.layout;
  const std::uint32_t layers = setup.model.layers;
  const Value* given = keys.find("stage-layers");
  if (given == nullptr) {
    if (layout.chunks() > layers + 2) {
      keys.require("pipeline-parallel")
          .fail(fmt::format("cuts {} into {} chunks; lower it, or 'virtual-stages'", counted(layers, "layer"),
                            layout.chunks()));
    }
    layout.chunk_layers = balanced_chunks(layers, layout.chunks());
  } else if (layout.chunk_layers.size() != layout.chunks() ||
             std::accumulate(layout.chunk_layers.begin(), layout.chunk_layers.end(), 0U) != layers) {
    given->fail(fmt::format("does not fit; give {} that add up to the {}", counted(layout.chunks(), "number"),
                            counted(layers, "layer")));
  }
}

}  // namespace

std::vector<std::uint32_t> balanced_chunks(std::uint32_t layers, std::uint32_t chunks) {
  std::vector<std::uint32_t> counts(chunks, layers / chunks);
  if (layers % chunks == 0) return counts;
  for (std::uint32_t chunk = 0; chunk < chunks; ++chunk) counts[chunk] = even_part(layers + 2, chunks, chunk);
  --counts.front();
  --counts.back();
  return counts;
}

KeyTable TrainingSetup::keys(const JobOutline& job) {
  return subject_keys(*this, job.machine)
      .add(degree_keys(*this, job.npus))
      .add(batch_keys(*this))
      .add(sharding_keys(layout))
      .add(pipeline_keys(layout))
      .add(method_keys(*this))
      .add(overlap_key(software))
      .shows("mxfp8", is_mxfp8)
      .also(links, charges_collectives, jitter)
      .finish([this, job](Keys& keys) {
        links = job.machine.links;
        charges_collectives = !job.machine.has_profile;
        jitter = job.jitter;
        if (!model.has_experts()) layout.expert_tensor = layout.tensor;
        check_schedule(*this, keys);
        complete_chunks(*this, keys);
        if (!RankGroups::of(layout, links.domain)) {
          throw InputError(
              job.place,
              "this job's groups do not lie evenly among its GPUs; put pp last in its 'order', or give it a "
              "'shard-group' and degrees that divide each other");
        }
      });
}

}  // namespace orrery
