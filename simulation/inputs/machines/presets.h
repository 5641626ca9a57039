#pragma once

#include <span>
#include <string>
#include <vector>

namespace orrery {

/// One key that a preset sets, whatever its size.
struct PresetFigure {
  /// From the top of a scenario.
  std::string path;
  std::string value;
  /// Where it is from: `[n]` names entry n of `preset_sources`, from 1.
  std::string source;
};

struct Preset {
  std::string name;
  std::vector<PresetFigure> figures;
  /// Where the rule for its sizes is from.
  std::string source_of_sizes;
  /// The default `gpu` of its jobs; empty if it has none.
  std::string gpu = {};
};

const std::vector<Preset>& presets();
/// The public documents that the figures cite. docs/machines.md has the same list.
std::span<const char* const> preset_sources();

}  // namespace orrery
