#pragma once

#include <cstdint>

namespace orrery {

/// Scatters the bits of `value` (the finaliser of SplitMix64).
constexpr std::uint64_t scramble(std::uint64_t value) {
  value = (value ^ (value >> 30)) * 0xbf58476d1ce4e5b9;
  value = (value ^ (value >> 27)) * 0x94d049bb133111eb;
  return value ^ (value >> 31);
}

/// A counter-based generator: the result depends on the keys alone, never on who drew what before.
template <class... Keys>
constexpr std::uint64_t random_bits(std::uint64_t seed, Keys... keys) {
  constexpr std::uint64_t golden_ratio = 0x9e3779b97f4a7c15;
  std::uint64_t state = scramble(seed + golden_ratio);
  ((state = scramble(state + golden_ratio + static_cast<std::uint64_t>(keys))), ...);
  return state;
}

}  // namespace orrery
