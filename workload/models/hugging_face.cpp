#include "workload/models/hugging_face.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <filesystem>

#include "support/text/text.h"
#include "support/text/text_file.h"

namespace orrery {
namespace {

constexpr std::array<std::string_view, 13> modelled_types = {
    "gpt2",  "llama",     "mistral",     "mixtral",     "phi3",    "qwen2",  "qwen2_moe",
    "qwen3", "qwen3_moe", "deepseek_v2", "deepseek_v3", "kimi_k2", "gpt_oss"};

/// The keys of a `config.json`, most of which have no bearing on the shape. A null is as good as no key.
class ModelFile {
 public:
  explicit ModelFile(const Value& file) : file_(file), keys_(file) {}

  const Value* find(std::string_view name) {
    const Value* value = keys_.find_exact(name);
    return value != nullptr && value->kind() != Value::Kind::null ? value : nullptr;
  }
  std::uint32_t count(std::string_view name, std::uint32_t fallback = 0, std::uint32_t most = 1U << 20) {
    const Value* value = find(name);
    return value != nullptr ? value->count(0, most) : fallback;
  }
  std::uint32_t needed(std::string_view name, std::uint32_t most = 1U << 20) {
    if (find(name) == nullptr)
      throw InputError({file_.place().file},
                       fmt::format("has no '{}'; add it, with the model's figure", name));
    return find(name)->count(1, most);
  }
  bool flag(std::string_view name, bool fallback) {
    return find(name) != nullptr ? find(name)->flag() : fallback;
  }

 private:
  const Value& file_;
  Keys keys_;
};

std::string modelled_type(ModelFile& file, const std::string& path) {
  const Value* type = file.find("model_type");
  if (type == nullptr)
    throw InputError({path}, "has no 'model_type'; give the config.json of a Hugging Face model");
  if (std::ranges::count(modelled_types, type->text()) > 0) return type->text();
  type->fail(
      fmt::format("is {}, an architecture that is not modelled; give one of {}, or describe the nearest "
                  "transformer as a map under 'model'",
                  in_quotes(type->text()), fmt::join(modelled_types, ", ")));
}

[[noreturn]] void refuse_pattern(const Value& value) {
  value.fail("is a pattern of layers that is not modelled; describe the nearest one as a map under 'model'");
}

void read_gpt2_shape(ModelFile& file, Architecture& model) {
  model.layers = file.needed("n_layer", 4096);
  model.hidden = file.needed("n_embd");
  model.heads = file.needed("n_head");
  model.feed_forward = file.count("n_inner");
  model.learned_positions = file.needed("n_positions");
  model.is_gated = false;
  model.has_biases = true;
  model.has_dropout = file.find("resid_pdrop") == nullptr || file.find("resid_pdrop")->number() > 0;
}

void read_attention_shape(ModelFile& file, Architecture& model) {
  model.heads = file.needed("num_attention_heads");
  model.kv_heads = file.count("num_key_value_heads");
  model.head_size = file.count("head_dim");
  if (file.find("kv_lora_rank") == nullptr) return;
  model.latent = {file.count("q_lora_rank"), file.needed("kv_lora_rank"), file.needed("qk_rope_head_dim"),
                  file.needed("v_head_dim")};
  model.head_size = file.needed("qk_nope_head_dim") + model.latent.rope_size;
}

void read_layer_types(const Value& list, Architecture& model) {
  std::vector<bool> slides;
  for (const Value& type : list.items()) {
    if (type.text() != "full_attention" && type.text() != "sliding_attention")
      type.fail(fmt::format("has {}, which is not modelled; give full or sliding attention",
                            in_quotes(type.text())));
    slides.push_back(type.text() == "sliding_attention");
  }
  if (slides.size() < model.layers) list.fail("is too short; give one for each layer");
  const auto first_full = std::ranges::find(slides, false);
  model.full_attention_every = first_full == slides.end() ? 0 : first_full - slides.begin() + 1;
  for (std::uint32_t layer = 0; layer < slides.size() && model.window > 0; ++layer) {
    if (model.kind_of(layer).has_window != slides[layer]) refuse_pattern(list);
  }
}

void read_window(ModelFile& file, bool is_qwen, Architecture& model) {
  if (file.flag("use_sliding_window", !is_qwen)) model.window = file.count("sliding_window", 0, INT32_MAX);
  if (const Value* types = file.find("layer_types")) return read_layer_types(*types, model);
  // Qwen's layers below this one have no window.
  const std::uint32_t first_with_window =
      model.window > 0 ? file.count("max_window_layers", is_qwen ? 28 : 0) : 0;
  if (first_with_window >= model.layers) model.window = 0;
  if (first_with_window > 0 && model.window > 0) refuse_pattern(*file.find("sliding_window"));
}

void read_expert_shape(ModelFile& file, Architecture& model) {
  model.experts = std::max(
      {file.count("num_local_experts"), file.count("num_experts"), file.count("n_routed_experts"), 1U});
  if (!model.has_experts()) return;
  model.top_k = file.needed("num_experts_per_tok");
  model.expert_feed_forward = file.count("moe_intermediate_size", model.feed_forward);
  model.shared_feed_forward = file.count("shared_expert_intermediate_size",
                                         file.count("n_shared_experts", 0, 64) * model.expert_feed_forward);
  model.dense_layers = file.count("first_k_dense_replace");
  model.experts_every = std::max({file.count("decoder_sparse_step"), file.count("moe_layer_freq"), 1U});
  const Value* dense = file.find("mlp_only_layers");
  for (std::size_t i = 0; dense != nullptr && i < dense->items().size(); ++i) {
    if (dense->items()[i].count(0, INT32_MAX) != model.dense_layers++) refuse_pattern(*dense);
  }
}

/// Python writes these words for numbers that JSON does not have.
std::string without_infinities(std::string text) {
  for (const char* word : {"-Infinity", "Infinity", "NaN"}) text = replaced(text, word, "null");
  return text;
}

}  // namespace

Architecture read_hugging_face(const std::string& path) {
  const Value json = parse_json(without_infinities(read_text_file(path)), path);
  ModelFile file(json);
  const std::string type = modelled_type(file, path);

  Architecture model;
  model.name = std::filesystem::path(path).stem();
  if (model.name == "config") model.name = type;
  model.vocabulary = file.needed("vocab_size", 1U << 24);
  model.ties_embeddings = file.flag("tie_word_embeddings", type == "gpt2");
  if (type == "gpt2") {
    read_gpt2_shape(file, model);
    return model;
  }
  model.layers = file.needed("num_hidden_layers", 4096);
  model.hidden = file.needed("hidden_size");
  model.feed_forward = file.needed("intermediate_size");
  read_attention_shape(file, model);
  read_window(file, type.starts_with("qwen"), model);
  read_expert_shape(file, model);
  return model;
}

}  // namespace orrery
