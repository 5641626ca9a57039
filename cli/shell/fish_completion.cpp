#include <fmt/format.h>

#include "cli/shell/completion.h"
#include "support/text/text.h"

namespace orrery {
namespace {

constexpr const char* fish_script_start = R"fish(# Written by 'orrery completion fish'.

function __orrery_is_starting
    test (count (commandline -opc)) -eq 1
end

function __orrery_is_in --argument-names command
    set -l words (commandline -opc) (commandline -ct)
    test "$words[2]" = $command; or begin; test $command = run; and string match -q -- '-*' "$words[2]"; end
end

complete -c orrery -f
complete -c orrery -n __orrery_is_starting -l version
)fish";

std::string fish_quoted(const std::string& text) {
  return "'" + replaced(replaced(text, "\\", "\\\\"), "'", "\\'") + "'";
}

std::string fish_value(const OptionOutline& option) {
  using enum OptionOutline::Takes;
  if (option.takes == choice) return fmt::format(" -a '{}'", fmt::join(option.choices, " "));
  return option.takes == file ? " -F" : option.takes == folder ? " -a '(__fish_complete_directories)'" : "";
}

std::string fish_lines(const CommandOutline& command) {
  using enum OptionOutline::Takes;
  std::string lines = fmt::format("\ncomplete -c orrery -n __orrery_is_starting -a {} -d {}\n", command.name,
                                  fish_quoted(command.summary));
  const std::string start = fmt::format("complete -c orrery -n '__orrery_is_in {}'", command.name);
  for (const OptionOutline& argument : command.arguments) lines += start + fish_value(argument) + "\n";
  for (const OptionOutline& option : command.options) {
    lines += start;
    for (const std::string& name : option.names)
      lines += name.starts_with("--") ? " -l " + name.substr(2) : " -s " + name.substr(1);
    if (option.takes != nothing) lines += option.takes == file ? " -r" : " -x";
    lines += fish_value(option) + " -d " + fish_quoted(option.help) + "\n";
  }
  return lines;
}

}  // namespace

std::string fish_completion(const CommandOutline& program) {
  std::string script = fish_script_start;
  for (const CommandOutline& command : program.subcommands) script += fish_lines(command);
  return script;
}

}  // namespace orrery
