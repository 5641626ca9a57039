#pragma once

#include <cstdint>
#include <string>

#include "tests/helpers/training.h"
#include "workload/serving/setup.h"

namespace orrery::test {

/// Software under which an iteration of a small model takes a millisecond and a few microseconds, and nothing
/// else takes any time.
std::string plain_software();

/// A job on H100s. `keys` are those of `serving`; without a `model`, it has `small_model`.
std::string serving_job(const std::string& keys, const std::string& job_keys = "");
/// On `npus` GPUs and `instant_network`, for a long run.
Results serve_alone(std::uint32_t npus, const std::string& keys);
/// What such a job reads as.
serving::Setup serving_setup_of(std::uint32_t npus, const std::string& keys);
/// The keys of a valid job for 16 GPUs, whose cache is often too small.
std::string draw_serving(std::uint64_t seed);

double mean_of(const Integers& values);

}  // namespace orrery::test
