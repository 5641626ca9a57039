#include "tests/helpers/training.h"
#include "workload/models/model_keys.h"
#include "workload/models/model_presets.h"

namespace orrery::test {
namespace {

Architecture model_from(const std::string& yaml) {
  return model_format().read(parse_yaml("model: " + yaml, "a test").entries()[0]);
}

std::string model_fault(const std::string& yaml) {
  try {
    model_from(yaml);
  } catch (const InputError& fault) {
    return fault.what();
  }
  return "";
}

std::string shape_of(Architecture model) {
  model.name = "";
  JsonWriter json;
  model.keys().write(json);
  return json.take();
}

}  // namespace

// From the models' papers and cards, in billions, to their last digit.
TEST(Models, PresetsHaveThePublishedParameters) {
  const std::map<std::string, std::pair<double, double>> published = {
      {"llama3-1b", {1.23, 0.01}},     {"llama3-3b", {3.21, 0.01}},     {"llama3-8b", {8.03, 0.005}},
      {"llama3-70b", {70.6, 0.05}},    {"llama3-405b", {405, 1}},       {"gpt3-125m", {0.125, 0.001}},
      {"gpt3-350m", {0.356, 0.001}},   {"gpt3-760m", {0.760, 0.001}},   {"gpt3-1.3b", {1.32, 0.01}},
      {"gpt3-2.7b", {2.65, 0.01}},     {"gpt3-6.7b", {6.66, 0.01}},     {"gpt3-13b", {12.85, 0.01}},
      {"gpt3-175b", {174.6, 0.05}},    {"mixtral-8x7b", {46.7, 0.05}},  {"mixtral-8x22b", {141, 0.5}},
      {"qwen3-0.6b", {0.6, 0.05}},     {"qwen3-1.7b", {1.7, 0.05}},     {"qwen3-4b", {4.0, 0.05}},
      {"qwen3-8b", {8.2, 0.05}},       {"qwen3-14b", {14.8, 0.05}},     {"qwen3-32b", {32.8, 0.05}},
      {"qwen3-30b-a3b", {30.5, 0.05}}, {"qwen3-235b-a22b", {235, 0.5}}, {"deepseek-v3", {671, 0.5}},
      {"deepseek-r1", {671, 0.5}},     {"kimi-k2", {1000, 50}},         {"gpt-oss-20b", {20.9, 0.05}},
      {"gpt-oss-120b", {116.8, 0.05}}};
  ASSERT_EQ(published.size(), model_names().size());
  for (const auto& [name, count] : published)
    EXPECT_NEAR(model_from(name).parameters() / 1e9, count.first, count.second) << name;
  EXPECT_EQ(model_from("llama3-8b").parameters(), 8'030'261'248);
  for (const auto& [name, active] : {std::pair{"mixtral-8x7b", 12.9},
                                     {"mixtral-8x22b", 39},
                                     {"qwen3-30b-a3b", 3.3},
                                     {"qwen3-235b-a22b", 22},
                                     {"deepseek-v3", 37}})
    EXPECT_NEAR(model_from(name).active_parameters() / 1e9, active, 0.02 * active) << name;
}

// Narayanan et al. (2021), equation 3, without its recomputation.
TEST(Models, OperationsFollowMegatronsFormula) {
  constexpr double h = 12288;
  const double expected = 72 * 96 * h * h * (1 + 2048 / (6 * h) + 50257 / (12 * 96 * h));
  EXPECT_NEAR(model_from("gpt3-175b").flops_per_token(2048), expected, 0.001 * expected);
  const double saved =
      model_from("llama3-8b").flops_per_token(8192) -
      model_from("{like: llama3-8b, window: 1024, full-attention-every: 4}").flops_per_token(8192);
  EXPECT_DOUBLE_EQ(saved, 24 * 12.0 * 4096 * (8192 - 1024));
}

TEST(Models, AConfigFileReadsAsItsPreset) {
  const Scratch folder;
  const auto read = [&](const std::string& keys) {
    return shape_of(model_from(folder.write("config.json", "{" + keys + "}")));
  };
  EXPECT_EQ(
      read(R"("model_type": "llama", "num_hidden_layers": 32, "hidden_size": 4096, "num_attention_heads": 32,
                    "num_key_value_heads": 8, "intermediate_size": 14336, "vocab_size": 128256, "head_dim": null)"),
      shape_of(model_from("llama3-8b")));
  EXPECT_EQ(shape_of(model_from(folder.path())), shape_of(model_from("Llama3_8B")));
  EXPECT_EQ(
      read(
          R"("model_type": "gpt2", "n_layer": 12, "n_embd": 768, "n_head": 12, "n_positions": 2048, "vocab_size": 50257)"),
      shape_of(model_from("gpt3-125m")));
  EXPECT_EQ(
      read(
          R"("model_type": "deepseek_v3", "num_hidden_layers": 61, "hidden_size": 7168, "num_attention_heads": 128,
                    "intermediate_size": 18432, "vocab_size": 129280, "q_lora_rank": 1536, "kv_lora_rank": 512,
                    "qk_nope_head_dim": 128, "qk_rope_head_dim": 64, "v_head_dim": 128, "n_routed_experts": 256,
                    "n_shared_experts": 1, "num_experts_per_tok": 8, "moe_intermediate_size": 2048, "first_k_dense_replace": 3)"),
      shape_of(model_from("deepseek-v3")));
  EXPECT_EQ(
      read(
          R"("model_type": "gpt_oss", "num_hidden_layers": 2, "hidden_size": 2880, "num_attention_heads": 64, "head_dim": 64,
                    "num_key_value_heads": 8, "intermediate_size": 2880, "vocab_size": 201088, "num_local_experts": 128,
                    "num_experts_per_tok": 4, "sliding_window": 128, "layer_types": ["sliding_attention", "full_attention"])"),
      shape_of(model_from("{like: gpt-oss-120b, layers: 2}")));
}

TEST(Models, WhatIsNotModelledIsRefusedByName) {
  const Scratch folder;
  const auto fault = [&](const std::string& keys) {
    return model_fault(folder.write("m.json", "{\n" + keys + "}"));
  };
  const std::string qwen =
      R"("model_type": "qwen3_moe", "num_hidden_layers": 4, "hidden_size": 64, "num_attention_heads": 4,
                              "intermediate_size": 64, "vocab_size": 9, "num_experts": 4, "num_experts_per_tok": 2, )";
  EXPECT_THAT(fault(R"("model_type": "nemotron_h", "limit": [0.0, Infinity])"),
              HasSubstr("m.json:2: 'model_type' is 'nemotron_h'"));
  EXPECT_THAT(fault(qwen + R"("layer_types": ["linear_attention"])"),
              HasSubstr("'linear_attention', which is not modelled"));
  EXPECT_THAT(fault(qwen + R"("mlp_only_layers": [2])"), HasSubstr("'mlp_only_layers' is a pattern"));
  EXPECT_THAT(fault(R"("model_type": "llama", "vocab_size": 9)"), HasSubstr("has no 'num_hidden_layers'"));
  EXPECT_THAT(model_fault("lama3-70b"), HasSubstr("did you mean 'llama3-70b'"));
  EXPECT_THAT(model_fault("{layers: 2, hidden: 8, heads: 2}"), HasSubstr("has no 'vocabulary'"));
  EXPECT_THAT(model_fault("{like: llama3-8b, kv-heads: 5}"), HasSubstr("divide"));
  EXPECT_THAT(model_fault("{like: mixtral-8x7b, top-k: 9}"), HasSubstr("9 of 8 experts"));
}

}  // namespace orrery::test
