#include <fmt/format.h>

#include "cli/shell/completion.h"

namespace orrery {
namespace {

constexpr const char* bash_script_start = R"bash(# shellcheck shell=bash
# Written by 'orrery completion bash'.

# Arguments: the word so far; then words, files or folders; then the words.
_orrery_offer() {
  local start=$1 kind=$2
  shift 2
  if [[ $kind == words ]]; then
    mapfile -t COMPREPLY < <(compgen -W "$*" -- "$start")
  elif [[ $kind == files ]]; then
    # With no offer, Readline completes and quotes the name of a file itself.
    compopt -o default
  else
    compopt -o dirnames
  fi
}

_orrery() {
  local word=$2 before=${COMP_WORDS[COMP_CWORD - 1]} command=${COMP_WORDS[1]}
  COMPREPLY=()
  # Bash splits --name=value into three words.
  if [[ $before == = ]]; then
    before=${COMP_WORDS[COMP_CWORD - 2]}
  elif [[ ${COMP_WORDS[COMP_CWORD]} == = && $before != --* ]]; then
    return
  fi
  if ((COMP_CWORD == 1)) && [[ $word == --v* ]]; then
    _orrery_offer "$word" words --version
    return
  elif ((COMP_CWORD == 1)) && [[ $word != -* ]]; then
    command=
  elif [[ $command == -* ]]; then
    command=run
  fi
  case $command in
)bash";

std::string bash_offer(const OptionOutline& option) {
  using enum OptionOutline::Takes;
  if (option.takes == choice)
    return fmt::format("_orrery_offer \"$word\" words {}", fmt::join(option.choices, " "));
  if (option.takes == text) return ":";
  return fmt::format("_orrery_offer \"$word\" {}", option.takes == file ? "files" : "folders");
}

std::string bash_case(const CommandOutline& command) {
  std::string values;
  std::vector<std::string> names;
  for (const OptionOutline& option : command.options) {
    names.insert(names.end(), option.names.begin(), option.names.end());
    if (option.takes != OptionOutline::Takes::nothing)
      values += fmt::format("        {}) {} ;;\n", fmt::join(option.names, " | "), bash_offer(option));
  }
  std::string options = fmt::format("_orrery_offer \"$word\" words {}", fmt::join(names, " "));
  if (!command.arguments.empty())
    options =
        fmt::format("if [[ $word == -* ]]; then {}; else {}; fi", options, bash_offer(command.arguments[0]));
  return fmt::format("    {})\n      case $before in\n{}        *) {} ;;\n      esac\n      ;;\n",
                     command.name, values, options);
}

}  // namespace

std::string bash_completion(const CommandOutline& program) {
  std::string cases;
  std::vector<std::string> names;
  for (const CommandOutline& command : program.subcommands) {
    cases += bash_case(command);
    names.push_back(command.name);
  }
  return fmt::format(
      "{}    '') _orrery_offer \"$word\" words {} ;;\n{}  esac\n}}\n\ncomplete -F _orrery orrery\n",
      bash_script_start, fmt::join(names, " "), cases);
}

}  // namespace orrery
