#include <fmt/format.h>

#include "cli/shell/completion.h"
#include "support/text/text.h"

namespace orrery {
namespace {

constexpr const char* zsh_script = R"zsh(#compdef orrery
# Written by 'orrery completion zsh'.

_orrery() {{
  local command=$words[2]
  if ((CURRENT == 2)) && [[ $command != -* ]]; then
    local -a commands=({commands}
    )
    _describe command commands
    return
  elif [[ $command == -* ]]; then
    command=run
    ((CURRENT == 2)) && compadd -- --version
  else
    shift words
    ((CURRENT--))
  fi
  case $command in
{cases}  esac
}}

# The file may be loaded from a folder of fpath, or sourced.
if [[ $funcstack[1] == _orrery ]]; then _orrery "$@"; else compdef _orrery orrery; fi
)zsh";

std::string zsh_quoted(const std::string& text) { return "'" + replaced(text, "'", "'\\''") + "'"; }

std::string zsh_value(const OptionOutline& option) {
  using enum OptionOutline::Takes;
  if (option.takes == nothing) return "";
  if (option.takes == choice) return fmt::format(":one of these:({})", fmt::join(option.choices, " "));
  return ":" + option.value +
         (option.takes == file     ? ":_files"
          : option.takes == folder ? ":_files -/"
                                   : ": ");
}

std::string zsh_case(const CommandOutline& command) {
  std::string text = fmt::format("    {})\n      _arguments", command.name);
  const auto add = [&text](const std::string& specification) {
    text += " \\\n        " + zsh_quoted(specification);
  };
  for (const OptionOutline& option : command.options) {
    const std::string help = replaced(replaced(option.help, "[", "\\["), "]", "\\]");
    for (const std::string& name : option.names) {
      const bool takes_equals = option.takes != OptionOutline::Takes::nothing && name.starts_with("--");
      add(fmt::format("{}{}{}[{}]{}", option.is_list ? "*" : "", name, takes_equals ? "=" : "", help,
                      zsh_value(option)));
    }
  }
  for (const OptionOutline& argument : command.arguments)
    add((argument.is_list ? "*" : "") + zsh_value(argument));
  return text + "\n      ;;\n";
}

}  // namespace

std::string zsh_completion(const CommandOutline& program) {
  std::string commands;
  std::string cases;
  for (const CommandOutline& command : program.subcommands) {
    commands += "\n      " + zsh_quoted(command.name + ":" + command.summary);
    cases += zsh_case(command);
  }
  return fmt::format(fmt::runtime(zsh_script), fmt::arg("commands", commands), fmt::arg("cases", cases));
}

}  // namespace orrery
