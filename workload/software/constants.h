#pragma once

// What the software profiles of training and of serving have in common: a table of constants, from which
// their keys, their files and their fits follow.

#include <cstdint>
#include <span>
#include <string>

#include "support/text/key_table.h"

namespace orrery {

enum class ConstantUnit : std::uint8_t { efficiency, share, time, count };

/// One constant of a software profile, and what a fit may do with it.
template <class Profile>
struct ProfileConstant {
  const char* name;
  double Profile::*member;
  ConstantUnit unit;
  double least;
  double most;
  /// How far it typically differs between frameworks: in its logarithm, or for a share in its value.
  double spread;
  const char* meaning;
};

template <class Profile>
using ProfileConstants = std::span<const ProfileConstant<Profile>>;

Format<double> constant_format(ConstantUnit unit, double most);
/// Such as `80.6%` or `27.6us`.
std::string constant_text(ConstantUnit unit, double value);
/// It reads back to the last bit.
std::string exact_constant_text(ConstantUnit unit, double value);

/// A key that is left out keeps the member's value.
template <class Profile>
KeyTable constant_keys(Profile& profile) {
  KeyTable table;
  for (const ProfileConstant<Profile>& constant : Profile::constants()) {
    table.add(Key(constant.name, profile.*constant.member, constant_format(constant.unit, constant.most),
                  Default::is("that of `like`"), constant.meaning));
  }
  return table;
}

/// As lines of YAML, each after `indent`. Those that equal `base`'s are left out.
template <class Profile>
std::string constant_lines(const Profile& profile, const std::string& indent, const Profile* base = nullptr) {
  std::string text;
  for (const ProfileConstant<Profile>& constant : Profile::constants()) {
    if (base == nullptr || base->*constant.member != profile.*constant.member)
      text += indent + constant.name + ": " + constant_text(constant.unit, profile.*constant.member) + "\n";
  }
  return text;
}

/// A YAML map that reads back to the last bit.
template <class Profile>
std::string exact_constant_map(const Profile& profile) {
  std::string text;
  for (const ProfileConstant<Profile>& constant : Profile::constants()) {
    text += (text.empty() ? "{" : ", ") + std::string(constant.name) + ": " +
            exact_constant_text(constant.unit, profile.*constant.member);
  }
  return text + "}";
}

}  // namespace orrery
