#include "calibration/tables/row_model.h"

#include <fmt/core.h>

#include <cmath>
#include <filesystem>

#include "support/text/text_file.h"
#include "workload/models/model_keys.h"
#include "workload/models/model_presets.h"

namespace orrery {
namespace {

std::string yaml_text(const std::string& text) {
  JsonWriter json;
  json.value(text);
  return json.take();
}

RowModel read_row_model(const RunCells& row, const std::string& yaml) {
  RowModel model{yaml, {}};
  read_for_row(row.place(), "model: " + yaml,
               [&](const Value& map) { model.shape = model_format().read(map.entries()[0]); });
  return model;
}

/// A preset with experts that has the row's shape, and so tells what the table has no columns for.
std::string preset_like(const RunCells& row) {
  static const std::vector<Architecture> presets = [] {
    std::vector<Architecture> all;
    for (const std::string_view name : model_names())
      all.push_back(model_format().read(keys_of_model(name).value()));
    return all;
  }();
  for (const Architecture& preset : presets) {
    if (preset.has_experts() && preset.experts == row.count("experts", 1) &&
        preset.hidden == row.count("hidden") && preset.heads == row.count("heads") &&
        preset.expert_feed_forward == row.count("feed_forward", 0) &&
        preset.is_gated == row.flag("gated", true))
      return preset.name;
  }
  return "";
}

/// GPT's habits go with a feed-forward block of two matrices. Frameworks that predate FlashAttention had
/// dropout too.
std::string keys_of_plain_shape(const RunCells& row) {
  const std::uint32_t heads = row.count("heads");
  const bool is_gated = row.flag("gated", true);
  return fmt::format(
      "hidden: {}, heads: {}, head-size: {}, feed-forward: {}, gated: {}, experts: {}, tied-embeddings: {}, "
      "learned-positions: {}, dropout: {}",
      row.count("hidden"), heads, row.count("head_dim", std::max(row.count("hidden") / heads, 1U)),
      row.count("feed_forward", 4 * row.count("hidden")), is_gated, row.count("experts", 1),
      row.flag("tied_embeddings", !is_gated), is_gated ? 0 : row.count("sequence"),
      !is_gated && !row.flag("flash_attention", true));
}

std::string changes_to_shape(const RunCells& row) {
  std::string keys;
  for (const char* column : {"layers", "heads", "kv_heads", "vocabulary", "experts", "top_k"}) {
    if (row.has(column)) keys += fmt::format(", {}: {}", column, row.count(column));
  }
  if (row.has("head_dim")) keys += fmt::format(", head-size: {}", row.count("head_dim"));
  if (row.has("feed_forward"))
    keys += fmt::format(", feed-forward: {0}, expert-feed-forward: {0}", row.count("feed_forward"));
  for (const char* column : {"gated", "tied_embeddings"}) {
    if (row.has(column)) keys += fmt::format(", {}: {}", column, row.flag(column, false));
  }
  return keys;
}

/// The width of the shared experts that would account for the rest of the row's `flops_per_token`.
double implied_shared_width(const RunCells& row, const Architecture& shape) {
  constexpr double least_share = 0.02;
  if (!shape.has_experts() || !row.has("flops_per_token")) return 0;
  const double known = shape.flops_per_token(row.count("sequence"));
  const double rest = row.positive("flops_per_token") - known;
  if (rest < least_share * known || rest > known) return 0;
  return std::round(rest / 6 / shape.layers / shape.hidden / (shape.is_gated ? 3 : 2));
}

}  // namespace

RowModel model_of_row(const RunCells& row) {
  if (!row.has("hidden")) {
    if (!row.has("model"))
      row.refuse("model",
                 "name a preset or a config.json, or give the shape in 'layers', 'hidden' and so on");
    const std::filesystem::path beside =
        std::filesystem::path(row.place().file).parent_path() / row.text("model");
    const bool is_path =
        !keys_of_model(row.text("model")) && (file_exists(beside) || file_exists(beside / "config.json"));
    const std::string name =
        yaml_text(is_path ? std::filesystem::absolute(beside).string() : row.text("model"));
    const std::string changes = changes_to_shape(row);
    return read_row_model(row, changes.empty() ? name : fmt::format("{{like: {}{}}}", name, changes));
  }
  const std::string like = preset_like(row);
  const std::string keys =
      fmt::format("name: {}, layers: {}, kv-heads: {}, top-k: {}, vocabulary: {}, {}",
                  yaml_text(row.has("model") ? row.text("model") : "a model"), row.count("layers"),
                  row.count("kv_heads", row.count("heads")), row.count("top_k", 1), row.count("vocabulary"),
                  like.empty() ? keys_of_plain_shape(row) : "like: " + like);
  RowModel model = read_row_model(row, "{" + keys + "}");
  const double shared = like.empty() ? implied_shared_width(row, model.shape) : 0;
  return shared == 0 ? model
                     : read_row_model(row, fmt::format("{{{}, shared-feed-forward: {:.0f}}}", keys, shared));
}

}  // namespace orrery
