#pragma once

#include <cstdint>
#include <string>

#include "workload/serving/setup.h"

namespace orrery::serving {

/// FP4 has a scale in FP8 for each 16 weights.
constexpr double bytes_of_weight(Precision precision) {
  return precision == Precision::fp4 ? 0.5625 : bytes_of(precision);
}

/// The projections of latent attention are not quantised below FP8.
inline Precision attention_precision(const Setup& setup) {
  return setup.model.is_latent() && setup.precision == Precision::fp4 ? Precision::fp8 : setup.precision;
}

/// The different parts into which a group's GPUs divide its cache. Where there are more GPUs, they have
/// copies.
std::uint32_t cache_shards(const Architecture& model, const Pool& pool);
/// Of one token in one layer, over all heads.
double cache_bytes_of_layer(const Setup& setup);

/// On a GPU of the fullest stage.
double weight_bytes(const Setup& setup, const Pool& pool);
/// What an attention group can hold in the pool's `cache_share` of the memory that the weights leave.
std::uint32_t tokens_that_fit(const Setup& setup, const Pool& pool);
/// Says what the weights take, and with which keys they would leave room for a cache.
std::string memory_complaint(const Setup& setup, const Pool& pool);

}  // namespace orrery::serving
