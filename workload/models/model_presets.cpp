#include "workload/models/model_presets.h"

#include <fmt/core.h>

#include <map>
#include <string>
#include <utility>

#include "support/text/text.h"

namespace orrery {
namespace {

/// After table 2.1 of Brown et al. (2020), whose 1.3B and 13B rows have heads that do not make up the width.
std::string gpt3(int layers, int hidden, int heads) {
  return fmt::format(
      "layers: {}, hidden: {}, heads: {}, gated: off, vocabulary: 50257, tied-embeddings: on, "
      "learned-positions: 2048, biases: on, dropout: on",
      layers, hidden, heads);
}

const std::vector<std::pair<std::string_view, std::string>>& model_presets() {
  static const std::vector<std::pair<std::string_view, std::string>> all = {
      {"llama3-1b",
       "like: llama3-8b, layers: 16, hidden: 2048, head-size: 64, feed-forward: 8192, tied-embeddings: on"},
      {"llama3-3b",
       "like: llama3-8b, layers: 28, hidden: 3072, heads: 24, feed-forward: 8192, tied-embeddings: on"},
      {"llama3-8b",
       "layers: 32, hidden: 4096, heads: 32, kv-heads: 8, feed-forward: 14336, vocabulary: 128256"},
      {"llama3-70b", "like: llama3-8b, layers: 80, hidden: 8192, heads: 64, feed-forward: 28672"},
      {"llama3-405b", "like: llama3-8b, layers: 126, hidden: 16384, heads: 128, feed-forward: 53248"},
      {"gpt3-125m", gpt3(12, 768, 12)},
      {"gpt3-350m", gpt3(24, 1024, 16)},
      {"gpt3-760m", gpt3(24, 1536, 16)},
      {"gpt3-1.3b", gpt3(24, 2048, 16)},
      {"gpt3-2.7b", gpt3(32, 2560, 32)},
      {"gpt3-6.7b", gpt3(32, 4096, 32)},
      {"gpt3-13b", gpt3(40, 5120, 40)},
      {"gpt3-175b", gpt3(96, 12288, 96)},
      {"mixtral-8x7b",
       "layers: 32, hidden: 4096, heads: 32, kv-heads: 8, feed-forward: 14336, experts: 8, top-k: 2, "
       "vocabulary: 32000"},
      {"mixtral-8x22b",
       "like: mixtral-8x7b, layers: 56, hidden: 6144, heads: 48, expert-feed-forward: 16384"},
      {"qwen3-0.6b", "like: qwen3-1.7b, hidden: 1024, feed-forward: 3072"},
      {"qwen3-1.7b", "like: qwen3-4b, layers: 28, hidden: 2048, heads: 16, feed-forward: 6144"},
      {"qwen3-4b", "like: qwen3-8b, hidden: 2560, feed-forward: 9728, tied-embeddings: on"},
      {"qwen3-8b",
       "layers: 36, hidden: 4096, heads: 32, kv-heads: 8, feed-forward: 12288, vocabulary: 151936"},
      {"qwen3-14b", "like: qwen3-8b, layers: 40, hidden: 5120, heads: 40, feed-forward: 17408"},
      {"qwen3-32b", "like: qwen3-8b, layers: 64, hidden: 5120, heads: 64, feed-forward: 25600"},
      {"qwen3-30b-a3b",
       "like: qwen3-8b, layers: 48, hidden: 2048, kv-heads: 4, experts: 128, top-k: 8, "
       "expert-feed-forward: 768"},
      {"qwen3-235b-a22b",
       "like: qwen3-30b-a3b, layers: 94, hidden: 4096, heads: 64, expert-feed-forward: 1536"},
      {"deepseek-v3",
       "layers: 61, hidden: 7168, heads: 128, head-size: 192, vocabulary: 129280, latent: {query-rank: 1536, "
       "kv-rank: 512, rope-size: 64, value-size: 128}, dense-layers: 3, feed-forward: 18432, experts: 256, "
       "top-k: 8, expert-feed-forward: 2048, shared-feed-forward: 2048"},
      {"deepseek-r1", "like: deepseek-v3"},
      {"kimi-k2", "like: deepseek-v3, heads: 64, dense-layers: 1, experts: 384, vocabulary: 163840"},
      {"gpt-oss-20b", "like: gpt-oss-120b, layers: 24, experts: 32"},
      {"gpt-oss-120b",
       "layers: 36, hidden: 2880, heads: 64, kv-heads: 8, head-size: 64, window: 128, "
       "full-attention-every: 2, feed-forward: 2880, experts: 128, top-k: 4, vocabulary: 201088"},
  };
  return all;
}

}  // namespace

std::vector<std::string_view> model_names() {
  std::vector<std::string_view> names;
  for (const auto& [name, keys] : model_presets()) names.push_back(name);
  return names;
}

std::optional<Value> keys_of_model(std::string_view name) {
  // A plan asks once for each layout.
  thread_local std::map<std::string_view, Value> parsed;
  for (const auto& [known, keys] : model_presets()) {
    if (folded(known) != folded(name)) continue;
    if (!parsed.contains(known))
      parsed[known] = parse_yaml(fmt::format("{{name: {}, {}}}", known, keys), std::string(known));
    return parsed[known];
  }
  return std::nullopt;
}

}  // namespace orrery
