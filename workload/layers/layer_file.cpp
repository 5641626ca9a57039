#include "workload/layers/layer_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "network/topology/topology.h"
#include "support/text/text.h"
#include "support/text/tokens.h"
#include "support/warnings.h"

namespace orrery {
namespace {

/// In the order of Parallelism.
constexpr std::array<std::string_view, 11> parallelism_names = {"DATA",
                                                                "MICRO",
                                                                "MODEL",
                                                                "DISTRIBUTED_INFERENCE",
                                                                "HYBRID_DATA_MODEL",
                                                                "HYBRID_MODEL_DATA",
                                                                "HYBRID_TRANSFORMER",
                                                                "HYBRID_TRANSFORMER_FWD_IN_BCKWD",
                                                                "HYBRID_DLRM",
                                                                "HYBRID_DLRM_ENHANCED",
                                                                "HYBRID_CUSTOMIZED"};

/// The labels of both dialects, as `folded` makes them.
constexpr std::string_view group_label = "modelparallelnpugroup";
constexpr std::string_view checkpoints_label = "checkpoints";
constexpr std::string_view initiators_label = "checkpointinitiates";

constexpr std::int64_t most_layers = 1 << 20;

class LayerFileReader {
 public:
  explicit LayerFileReader(const std::string& path) : tokens_(path) {}

  LayerFile read(Dialect dialect) {
    file_.parallelism = read_parallelism("the first word");
    file_.header = tokens_.place();
    read_header();
    read_layers();
    file_.dialect = dialect == Dialect::automatic ? guess_dialect() : dialect;
    if (file_.dialect == Dialect::astra_sim && !simai_word_.empty()) {
      throw InputError(simai_place_,
                       in_quotes(simai_word_) +
                           " is SimAI's, but the dialect is given as astra-sim; leave the dialect out");
    }
    mark(checkpoints_, &Layer::is_checkpoint);
    mark(initiators_, &Layer::starts_recomputing);
    if (is_dlrm(file_.parallelism)) require_layer(file_.last_bottom_layer);
    return std::move(file_);
  }

 private:
  void note_simai(std::string_view word) {
    if (!simai_word_.empty()) return;
    simai_word_ = word;
    simai_place_ = tokens_.place();
  }

  Parallelism read_parallelism(const std::string& what) {
    const std::string_view word = tokens_.next(what);
    const auto* const known = std::ranges::find(parallelism_names, folded(word), folded);
    if (known == parallelism_names.end())
      tokens_.refuse(what,
                     "that is no parallelism of a text workload; " + offer_choices(word, parallelism_names));
    return static_cast<Parallelism>(known - parallelism_names.begin());
  }

  std::uint32_t count(const std::string& what, std::int64_t least, std::int64_t most = max_npus) {
    return static_cast<std::uint32_t>(tokens_.integer(what, least, most));
  }

  std::vector<std::uint32_t> read_layer_list(const std::string& label) {
    std::vector<std::uint32_t> layers(count("the count after " + label, 0, most_layers));
    for (std::uint32_t& layer : layers) layer = count("a layer after " + label, 0, most_layers);
    return layers;
  }

  void read_header() {
    if (file_.parallelism == Parallelism::transformer) due_labels_ = {group_label};
    if (file_.parallelism == Parallelism::recomputing_transformer)
      due_labels_ = {group_label, checkpoints_label, initiators_label};
    while (!tokens_.at_end() && !parse_number(tokens_.peek())) {
      const std::string label(tokens_.next(""));
      const std::string name = folded(label.substr(0, label.find_last_not_of(':') + 1));
      if (read_common_label(name, label) || read_simai_label(name, label)) continue;
      // AICB writes this one, and SimAI passes over it.
      if (name == "expertparallelnpugroup") note_simai(label);
      // ASTRA-sim 1.0 goes by the order of its labels, whatever they say.
      if (!due_labels_.empty() && simai_word_.empty() && label.ends_with(':')) {
        read_common_label(due_labels_.front(), label);
      } else {
        skip_label(label);
      }
    }
    if (std::ranges::count(due_labels_, group_label) > 0)
      throw InputError(file_.header, "the header lacks 'model_parallel_NPU_group:' and its size; add them");
    if (is_dlrm(file_.parallelism)) file_.last_bottom_layer = count("the last bottom layer", 0, most_layers);
  }

  bool read_common_label(std::string_view name, const std::string& label) {
    if (name == group_label) {
      file_.tensor_parallel = count(label, 1);
    } else if (name == checkpoints_label || name == initiators_label) {
      (name == checkpoints_label ? checkpoints_ : initiators_) = read_layer_list(label);
    } else {
      return false;
    }
    std::erase(due_labels_, name);
    return true;
  }

  bool read_simai_label(const std::string& name, const std::string& label) {
    const std::map<std::string, std::uint32_t*> sizes = {{"ep", &file_.expert_parallel},
                                                         {"pp", &file_.pipeline_stages},
                                                         {"vpp", &file_.virtual_stages},
                                                         {"ga", &file_.micro_batches}};
    if (const auto size = sizes.find(name); size != sizes.end()) {
      *size->second = std::max(count(label, 0), 1U);
    } else if (name == "allgpus") {
      file_.npus = count(label, 0);
    } else if (name == "ppcomm") {
      tokens_.number(label, 0, 1e30);
    } else if (name != "dlrmlastbottomlayer") {
      return false;
    }
    has_expert_label_ = has_expert_label_ || name == "ep";
    note_simai(label);
    return true;
  }

  /// With the numbers that follow it on its line.
  void skip_label(const std::string& label) {
    if (tokens_.place().line != file_.header.line)
      tokens_.refuse("the count of layers", "give it as a number after the header");
    warn_of_layers(label, tokens_.place(), in_quotes(label) + " is not a known label, and is ignored");
    while (!tokens_.at_line_end() && parse_number(tokens_.peek())) tokens_.next("");
  }

  void read_layers() {
    const std::uint32_t layers = count("the count of layers", 1, most_layers);
    const Place counted_at = tokens_.place();
    for (std::uint32_t i = 0; i < layers; ++i) {
      if (tokens_.at_end()) {
        throw InputError(counted_at,
                         fmt::format("counts {}, but the file has {}; correct this count, or add the rest",
                                     counted(layers, "layer"), i));
      }
      Layer& layer = file_.layers.emplace_back();
      layer.name = tokens_.next("");
      layer.line = tokens_.place().line;
      const std::string of_layer = " of " + in_quotes(layer.name);
      if (!parse_number(tokens_.next("the second word" + of_layer)))
        tokens_.refuse("the second word" + of_layer, "give a name without spaces, and then -1");
      layer.stages = {read_stage("the forward", of_layer), read_stage("the input gradient's", of_layer),
                      read_stage("the weight gradient's", of_layer)};
      layer.update = read_time("the update time" + of_layer);
      layer.parallelism = file_.parallelism;
      if (file_.parallelism != Parallelism::customized) continue;
      layer.parallelism = read_parallelism("the parallelism" + of_layer);
      if (is_dlrm(layer.parallelism)) {
        layer.parallelism = Parallelism::data;
      } else if (layer.parallelism > Parallelism::model_data) {
        tokens_.refuse("the parallelism" + of_layer,
                       "give DATA, MODEL, HYBRID_DATA_MODEL or HYBRID_MODEL_DATA");
      }
    }
    if (tokens_.at_end()) return;
    tokens_.next("");
    warn_of_layers("rest", counted_at,
                   fmt::format("counts {}, so what follows from line {} on is not run",
                               counted(layers, "layer"), tokens_.place().line));
  }

  Duration read_time(const std::string& what) { return Duration::floor_ns(tokens_.number(what, 0, 1e14)); }

  LayerStage read_stage(const std::string& which, const std::string& of_layer) {
    LayerStage stage;
    stage.compute = read_time(which + " time" + of_layer);
    read_collective(stage, which + " collective" + of_layer);
    stage.bytes = static_cast<Bytes>(
        tokens_.number(which + " size" + of_layer, 0, static_cast<double>(max_transfer_bytes)));
    if (stage.bytes == 0) stage.collective.reset();
    return stage;
  }

  void read_collective(LayerStage& stage, const std::string& what) {
    using enum CollectiveKind;
    static const std::map<std::string_view, CollectiveKind> kinds = {{"ALLREDUCE", all_reduce},
                                                                     {"ALLGATHER", all_gather},
                                                                     {"REDUCESCATTER", reduce_scatter},
                                                                     {"ALLTOALL", all_to_all},
                                                                     {"ALLREDUCEALLTOALL", all_reduce}};
    const std::string_view word = tokens_.next(what);
    if (parse_number(word))
      tokens_.refuse(what, "a word is missing or too many, so give each layer its twelve");
    const std::string_view name = word.substr(0, word.find('_'));
    const std::string_view suffix = word.substr(name.size());
    const auto kind = kinds.find(name);
    if (kind == kinds.end() || (!suffix.empty() && suffix != "_EP" && suffix != "_DP_EP")) {
      if (folded(name) == "none") return;
      return warn_of_layers(
          std::string(word), tokens_.place(),
          in_quotes(word) +
              " is not run, as in ASTRA-sim 1.0 and SimAI; their collectives are ALLREDUCE, ALLGATHER, "
              "REDUCESCATTER and ALLTOALL");
    }
    stage.collective = kind->second;
    if (name == "ALLREDUCEALLTOALL")
      warn_of_layers("fused", tokens_.place(),
                     "ALLREDUCEALLTOALL, which neither simulator can run, is taken for ALLREDUCE");
    if (suffix.empty()) return;
    stage.group = suffix == "_EP" ? LayerStage::Group::experts : LayerStage::Group::expert_replicas;
    note_simai(word);
    if (!has_expert_label_)
      warn_of_layers("no ep", tokens_.place(),
                     in_quotes(word) + " needs 'ep:' in the header, which is taken to be 1; add it");
  }

  /// AICB's older files have no word of their own. It writes a header for recomputing with nothing to
  /// recompute, or names every row `micro_test`.
  [[nodiscard]] Dialect guess_dialect() const {
    if (!simai_word_.empty()) return Dialect::simai;
    const bool is_aicbs = file_.layers[0].name == "micro_test" ||
                          (file_.parallelism == Parallelism::recomputing_transformer && initiators_.empty());
    if (!is_aicbs) return Dialect::astra_sim;
    warn_of_layers(
        "dialect", file_.header,
        "looks like an older file of AICB, so it runs by SimAI's rules, in which an all-gather's size is the "
        "whole buffer; give the dialect (simai or astra-sim) to be sure");
    return Dialect::simai;
  }

  void require_layer(std::uint32_t layer) const {
    if (layer < file_.layers.size()) return;
    throw InputError(file_.header,
                     fmt::format("the header names layer {}, but they are numbered 0 to {}; correct it",
                                 layer, file_.layers.size() - 1));
  }

  void mark(std::vector<std::uint32_t> layers, bool Layer::*flag) {
    if (file_.parallelism != Parallelism::recomputing_transformer) return;
    if (file_.dialect == Dialect::simai && layers.size() > 1) {
      warn_of_layers("lists", file_.header, "only the first layer of each list takes effect, as in SimAI");
      layers.resize(1);
    }
    for (const std::uint32_t layer : layers) {
      require_layer(layer);
      file_.layers[layer].*flag = true;
    }
  }

  Tokens tokens_;
  LayerFile file_;
  /// The labels of ASTRA-sim 1.0's header that have not come yet.
  std::vector<std::string_view> due_labels_;
  std::vector<std::uint32_t> checkpoints_;
  std::vector<std::uint32_t> initiators_;
  /// The first word that only SimAI knows.
  std::string simai_word_;
  Place simai_place_;
  bool has_expert_label_ = false;
};

}  // namespace

void warn_of_layers(const std::string& topic, const Place& place, const std::string& text) {
  WarningScope::add(place.file + topic, place.text() + ": " + text, place.line);
}

LayerFile read_layer_file(const std::string& path, Dialect dialect) {
  return LayerFileReader(path).read(dialect);
}

}  // namespace orrery
