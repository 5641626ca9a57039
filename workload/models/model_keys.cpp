#include "workload/models/model_keys.h"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "support/text/text.h"
#include "support/text/text_file.h"
#include "workload/models/hugging_face.h"
#include "workload/models/model_presets.h"

namespace orrery {
namespace {

constexpr std::uint32_t deepest = 4096;
constexpr std::uint32_t widest = 1U << 20;

KeyTable latent_keys(LatentAttention& latent) {
  return {Key("query-rank", latent.query_rank, as::count(0, widest), Default::is("0"),
              "0 projects queries directly"),
          Key("kv-rank", latent.kv_rank, as::count(0, widest), Default::is("0"),
              "The width that keys and values are compressed to"),
          Key("rope-size", latent.rope_size, as::count(0, widest), Default::is("0"),
              "The part of `head-size` that carries the position"),
          Key("value-size", latent.value_size, as::count(1, widest), Default::is("`head-size`"),
              "Of a value's head")};
}

KeyTable attention_keys(Architecture& model) {
  const Format<std::uint32_t> width = as::count(1, widest);
  const Default none = Default::is("none");
  return {
      Key("heads", model.heads, width, Default::is("required without `like`"), "Of queries"),
      Key("kv-heads", model.kv_heads, width, Default::is("`heads`"), "Fewer make attention grouped"),
      Key("head-size", model.head_size, width, Default::is("`hidden` / `heads`"), "Of a query or a key"),
      Key("latent", latent_keys(model.latent), none, "Multi-head latent attention"),
      Key("window", model.window, as::count(0, INT32_MAX), none, "A token attends only to so many before it"),
      Key("full-attention-every", model.full_attention_every, as::count(0, deepest), none,
          "The last of each so many layers has no window")};
}

KeyTable feed_forward_keys(Architecture& model) {
  const Format<std::uint32_t> width = as::count(1, widest);
  return {
      Key("feed-forward", model.feed_forward, width, Default::is("4 x `hidden`"),
          "The inner width of a dense layer"),
      Key("gated", model.is_gated, as::flag(), Default::is("on"), "Three matrices, as in SwiGLU, not two"),
      Key("experts", model.experts, width, Default::is("1"), "Routed ones, in a layer"),
      Key("top-k", model.top_k, width, Default::is("1"), "Those that a token goes to"),
      Key("expert-feed-forward", model.expert_feed_forward, width, Default::is("`feed-forward`"),
          "The inner width of one"),
      Key("shared-feed-forward", model.shared_feed_forward, as::count(0, widest), Default::is("0"),
          "That of the shared experts together"),
      Key("dense-layers", model.dense_layers, as::count(0, deepest), Default::is("0"),
          "Leading layers without experts"),
      Key("experts-every", model.experts_every, as::count(1, deepest), Default::is("1"),
          "Only the last of each so many layers has experts")};
}

/// Fills in what follows from other keys, and refuses a shape that no model can have.
void complete_shape(Architecture& model, const Value& given) {
  for (const auto& [value, key] : {std::pair(model.layers, "layers"),
                                   {model.hidden, "hidden"},
                                   {model.heads, "heads"},
                                   {model.vocabulary, "vocabulary"}}) {
    if (value == 0) given.fail(fmt::format("has no '{}'; give it, or start from a model with 'like'", key));
  }
  const auto fill = [](std::uint32_t& member, std::uint32_t value) { member = member > 0 ? member : value; };
  if (model.is_latent()) model.kv_heads = model.heads;
  fill(model.kv_heads, model.heads);
  fill(model.head_size, std::max(model.hidden / model.heads, 1U));
  fill(model.latent.value_size, model.head_size);
  fill(model.feed_forward, 4 * model.hidden);
  fill(model.expert_feed_forward, model.feed_forward);
  if (model.heads % model.kv_heads != 0) {
    given.fail(fmt::format("has {} heads and {} key-value heads; make the latter divide the former",
                           model.heads, model.kv_heads));
  }
  if (model.top_k > model.experts)
    given.fail(
        fmt::format("routes a token to {} of {} experts; give it more experts", model.top_k, model.experts));
  if (model.latent.rope_size > model.head_size)
    given.fail("has a 'rope-size' above its 'head-size'; lower it");
}

void warn_of_idle_shape(const Architecture& model, Keys& keys) {
  const auto warn_unless = [&](bool has_effect, std::initializer_list<const char*> names,
                               const char* needed) {
    for (const char* name : names) {
      if (const Value* value = keys.find(name); value != nullptr && !has_effect)
        value->warn(fmt::format("has no effect without '{}'", needed));
    }
  };
  warn_unless(model.has_experts(),
              {"expert-feed-forward", "shared-feed-forward", "dense-layers", "experts-every"}, "experts");
  warn_unless(!model.has_experts() || model.dense_layers > 0 || model.experts_every > 1 ||
                  model.expert_feed_forward == 0,
              {"feed-forward"}, "dense-layers");
  warn_unless(model.window > 0, {"full-attention-every"}, "window");
  warn_unless(model.is_latent(), {"latent"}, "kv-rank");
  if (const Value* heads = keys.find("kv-heads"); heads != nullptr && model.is_latent())
    heads->warn("has no effect on latent attention");
}

Architecture read_model(const Value& given);

Architecture named_model(const Value& given) {
  namespace fs = std::filesystem;
  const std::string name = given.text();
  if (const std::optional<Value> keys = keys_of_model(name)) return read_model(*keys);
  const fs::path beside = fs::path(given.place().file).parent_path() / name;
  for (const fs::path& path :
       {beside, beside / "config.json", fs::path(name), fs::path(name) / "config.json"}) {
    if (!name.empty() && file_exists(path)) return read_hugging_face(path);
  }
  given.fail(fmt::format("is {}, which is neither a preset nor the path of a config.json; {}",
                         in_quotes(name), offer_choices(name, model_names())));
}

Key like_key(Architecture& model) {
  return {"like", "a name or a path", [&model](const Value& like) { model = named_model(like); },
          Default::is("none"), "The model whose shape the other keys change"};
}

Architecture read_model(const Value& given) {
  Architecture model;
  if (given.is_map()) {
    KeyTable{like_key(model)}.add(model.keys()).read(given);
    Keys keys(given);
    warn_of_idle_shape(model, keys);
    if (model.name.empty()) model.name = "a model";
  } else {
    model = named_model(given);
  }
  complete_shape(model, given);
  return model;
}

}  // namespace

KeyTable Architecture::keys() {
  const Default needed = Default::is("required without `like`");
  return KeyTable{Key("name", name, as::text(), Default::is("that of `like`"), "In the results"),
                  Key("layers", layers, as::count(1, deepest), needed, "Without the embeddings and logits"),
                  Key("hidden", hidden, as::count(1, widest), needed, "The width between layers")}
      .add(attention_keys(*this))
      .add(feed_forward_keys(*this))
      .add({Key("vocabulary", vocabulary, as::count(1, 1U << 24), needed, "Tokens"),
            Key("tied-embeddings", ties_embeddings, as::flag(), Default::is("off"),
                "The logits use the embeddings' weights"),
            Key("learned-positions", learned_positions, as::count(0, 1U << 24), Default::is("0"),
                "0 for rotary embeddings"),
            Key("biases", has_biases, as::flag(), Default::is("off"), "In its linear layers and norms"),
            Key("dropout", has_dropout, as::flag(), Default::is("off"),
                "It costs time, and memory for its masks")});
}

Format<Architecture> model_format() {
  Architecture blank;
  return {"a [preset](models.md#models), the path of a `config.json`, or a map", read_model,
          [](JsonWriter& json, Architecture model) { model.keys().write(json); }, "",
          KeyTable{like_key(blank)}.add(blank.keys()).help()};
}

}  // namespace orrery
