#pragma once

#include <cstdint>

namespace orrery {

/// The purpose of a random number. Passing it as a key gives each use of one seed an independent
/// stream.
enum class Draw : std::uint8_t {
  routing,
  faults,
  placement,
  jitter,
  flows,
  mice,
  packets,
  stragglers,
  experts,
  entropy,
  credit,
  requests
};

/// The step of SplitMix64's state.
inline constexpr std::uint64_t golden_step = 0x9e3779b97f4a7c15;

/// Mixes the bits of `value` with the finaliser of SplitMix64 (Steele, Lea and Flood, 2014).
constexpr std::uint64_t scramble(std::uint64_t value) {
  value = (value ^ (value >> 30)) * 0xbf58476d1ce4e5b9;
  value = (value ^ (value >> 27)) * 0x94d049bb133111eb;
  return value ^ (value >> 31);
}

/// A counter-based random number generator, in the sense of Salmon et al. (2011), built on
/// `scramble`. The result is a hash of the seed and keys, with no state. So it does not depend on
/// the order of draws or on the partition, and a checkpoint has nothing to save.
template <class... Keys>
constexpr std::uint64_t random_bits(std::uint64_t seed, Keys... keys) {
  std::uint64_t state = scramble(seed + golden_step);
  ((state = scramble(state + golden_step + static_cast<std::uint64_t>(keys))), ...);
  return state;
}

/// Uniform in [0, 1).
template <class... Keys>
constexpr double random_share(std::uint64_t seed, Keys... keys) {
  return static_cast<double>(random_bits(seed, keys...) >> 11) * 0x1p-53;
}

}  // namespace orrery
