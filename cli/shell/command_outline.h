#pragma once

#include <CLI/CLI.hpp>
#include <cstdint>
#include <string>
#include <vector>

namespace orrery {

/// An option or a positional argument, as the shell completion and the man page need it.
struct OptionOutline {
  enum class Takes : std::uint8_t { nothing, text, choice, file, folder };

  /// With their dashes. A positional argument has none.
  std::vector<std::string> names;
  /// Such as FILE, or `auto|bar|lines|none`.
  std::string value;
  Takes takes = Takes::nothing;
  std::vector<std::string> choices;
  std::string help;
  std::string group;
  bool is_required = false;
  /// It may be given many times.
  bool is_list = false;
};

struct CommandOutline {
  std::string name;
  std::string summary;
  std::string footer;
  std::vector<OptionOutline> arguments;
  std::vector<OptionOutline> options;
  std::vector<CommandOutline> subcommands;
};

CommandOutline outline_of(const CLI::App& command);

}  // namespace orrery
