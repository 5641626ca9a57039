#pragma once

#include <cstdint>
#include <string>

#include "tests/helpers/scenarios.h"
#include "workload/training/training_setup.h"

namespace orrery::test {

/// The keys of a small model, and of one with experts. Each is the inside of a map.
inline const std::string small_model =
    "layers: 8, hidden: 256, heads: 8, kv-heads: 4, feed-forward: 512, vocabulary: 1024";
inline const std::string small_experts = small_model + ", experts: 8, top-k: 2";
/// A layer of `small_model` without its norms: attention, and a gated feed-forward block.
inline constexpr double small_attention_weights = 256 * (256 + 2 * 128 + 256);
inline constexpr double small_feed_forward_weights = 3 * 256 * 512;

/// One switch, whose links take next to no time.
std::string instant_network(std::uint32_t npus);
/// Servers of 4 with slow links of long latency, so that many ranks need few windows.
std::string slow_servers(std::uint32_t npus, const std::string& backend = "analytical");
/// A job on H100s under software that no release will refit. `keys` are those of `training`.
std::string training_job(const std::string& keys, const std::string& software = "",
                         const std::string& job_keys = "");

/// What such a job reads as, on `npus` GPUs.
TrainingSetup setup_of(std::uint32_t npus, const std::string& keys);
/// The keys of a valid layout of a small model for `npus` GPUs, a power of two. `is_even` leaves out what
/// makes the GPUs of a stage differ.
std::string draw_layout(std::uint64_t seed, std::uint32_t npus, bool is_even);

}  // namespace orrery::test
