#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <string>

#include "workload/software/constants.h"

namespace orrery {

/// Maps a constant to a parameter of a fit, which is 0 at `start` and 1 a `spread` above.
template <class Profile>
struct ScaledConstant {
  ScaledConstant(const ProfileConstant<Profile>& of, const Profile& origin)
      : constant(of), start(std::clamp(origin.*of.member, of.least, of.most)) {}

  [[nodiscard]] bool is_linear() const { return constant.unit == ConstantUnit::share; }
  [[nodiscard]] double parameter_at(double value) const {
    return (is_linear() ? value - start : std::log(value / start)) / constant.spread;
  }
  [[nodiscard]] double value_at(double parameter) const {
    const double change = parameter * constant.spread;
    return std::clamp(is_linear() ? start + change : start * std::exp(change), constant.least, constant.most);
  }

  const ProfileConstant<Profile>& constant;
  double start;
};

template <class Profile>
Profile to_three_digits(Profile profile) {
  for (const ProfileConstant<Profile>& constant : Profile::constants())
    profile.*constant.member = std::stod(fmt::format("{:.3g}", profile.*constant.member));
  return profile;
}

}  // namespace orrery
