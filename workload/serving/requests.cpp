#include "workload/serving/requests.h"

#include <algorithm>
#include <cmath>

#include "support/normal_variate.h"
#include "support/random.h"

namespace orrery::serving {
namespace {

enum class Drawn : std::uint8_t { input, output, prefix, gap };

std::uint64_t salt_of(std::uint64_t salt, Drawn what, std::uint32_t request) {
  return random_bits(salt, Draw::requests, what, request);
}

double draw_exponential(std::uint64_t salt) { return -std::log(1 - random_share(salt, 0)); }

double draw_normal(std::uint64_t salt) {
  return normal_variate(1 - random_share(salt, 0), random_share(salt, 1));
}

/// With a scale of 1, by the method of Marsaglia and Tsang (2000).
double draw_gamma(double shape, std::uint64_t salt) {
  if (shape < 1)
    return draw_gamma(shape + 1, random_bits(salt, 1)) * std::exp(-draw_exponential(salt) / shape);
  const double d = shape - 1.0 / 3;
  for (std::uint64_t attempt = 0;; ++attempt) {
    const double normal = draw_normal(random_bits(salt, attempt, 0));
    const double v = std::pow(1 + normal / std::sqrt(9 * d), 3);
    if (v > 0 &&
        -draw_exponential(random_bits(salt, attempt, 1)) < normal * normal / 2 + d * (1 - v + std::log(v)))
      return d * v;
  }
}

}  // namespace

std::uint32_t Lengths::draw(std::uint64_t salt) const {
  if (mean == 0) return least + static_cast<std::uint32_t>(random_bits(salt) % (most - least + 1));
  const double variance_of_log = std::log1p(deviation * deviation / (mean * mean));
  const double over_mean =
      deviation == 0 ? draw_exponential(salt)
                     : std::exp(std::sqrt(variance_of_log) * draw_normal(salt) - variance_of_log / 2);
  return static_cast<std::uint32_t>(std::clamp<double>(std::round(mean * over_mean), least, most));
}

RequestSize RequestLoad::size_of(std::uint32_t request, std::uint64_t salt) const {
  if (is_traced()) return {trace.entries[request].input, trace.entries[request].output};
  return {input.draw(salt_of(salt, Drawn::input, request)),
          output.draw(salt_of(salt, Drawn::output, request))};
}

PromptBlocks RequestLoad::blocks_of(std::uint32_t request, std::uint32_t input_tokens,
                                    std::uint64_t salt) const {
  if (!trace.hashes.empty()) {
    const RequestTrace::Entry& entry = trace.entries[request];
    return {std::min(entry.hashes, input_tokens / RequestTrace::block_tokens),
            trace.hashes.data() + entry.first_hash};
  }
  if (prefixes == 0 || input_tokens < prefix_tokens) return {};
  return {1, nullptr, salt_of(salt, Drawn::prefix, request) % prefixes};
}

Duration RequestLoad::gap_before(std::uint32_t request, std::uint64_t salt) const {
  if (per_second == 0) {
    const auto arrival = [&](std::uint32_t one) {
      return Duration::nearest_ps(trace.entries[one].arrival.ns() / speed_up);
    };
    return request == 0 ? Duration() : arrival(request) - arrival(request - 1);
  }
  const double variance = arrival_cv * arrival_cv;
  const double over_mean =
      variance == 0 ? 1 : variance * draw_gamma(1 / variance, salt_of(salt, Drawn::gap, request));
  return Duration::nearest_ps(over_mean * 1e9 / per_second);
}

}  // namespace orrery::serving
