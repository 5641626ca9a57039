#include "cli/command_line.h"

#include <algorithm>
#include <cstdio>
#include <map>
#include <sstream>
#include <vector>

#include "cli/options/option_values.h"
#include "cli/options/subcommands.h"
#include "cli/program_names.h"
#include "simulation/version.h"
#include "support/text/text.h"
#include "support/text/text_file.h"

namespace orrery {
namespace {

void refuse_extras(const CLI::App& command) {
  if (command.remaining().empty()) return;
  const std::string extra = command.remaining().front();
  std::vector<std::string> names;
  for (const CLI::Option* option : command.get_options()) names.push_back(option->get_name());
  for (const CLI::App* subcommand : command.get_subcommands({})) names.push_back(subcommand->get_name());
  const std::vector<std::string_view> known(names.begin(), names.end());
  const std::string meant(likely_meant(extra.substr(0, extra.find('=')), known));
  if (file_exists(extra) && command.get_option_no_throw("--scenario") != nullptr)
    throw usage_error(in_quotes(extra) +
                      " is not expected here; if it is a scenario, put --scenario in front");
  throw usage_error(in_quotes(extra) + " is not expected here" +
                    (meant.empty() ? "" : " (the nearest is " + meant + ")"));
}

/// An unset variable in a script leaves one, and CLI11 would take the next option for the value.
void refuse_empty_values(const std::vector<std::string>& words) {
  for (const std::string& word : words) {
    if (word.starts_with("--") && word.find('=') == word.size() - 1)
      throw usage_error(in_quotes(word) + " has no value; give one, or leave the option out");
  }
}

std::string shell_words(const std::vector<std::string>& words) {
  std::string line;
  for (const std::string& word : words) {
    const bool is_plain = !word.empty() && std::ranges::all_of(word, [](unsigned char letter) {
      return std::isalnum(letter) != 0 ||
             std::string_view("-_./=:,+").find(static_cast<char>(letter)) != std::string_view::npos;
    });
    line += line.empty() ? "" : " ";
    line += is_plain ? word : "'" + replaced(word, "'", "'\\''") + "'";
  }
  return line;
}

CommandLine parse_words(int argc, char** argv) {
  CommandLine line;
  std::vector<std::string> words(argv, argv + argc);
  line.run.command_line = shell_words(words);
  const std::vector<std::string> implied = words_implied_by(words[0]);
  words.erase(words.begin());
  line.words = words;

  CLI::App app("Orrery: " ORRERY_SUMMARY ".", "orrery");
  app.allow_extras()->require_subcommand(0, 1);
  app.set_version_flag("--version", "orrery " + std::string(version()));
  std::map<const CLI::App*, AfterParsing> after_parsing;
  for (const Subcommand& subcommand : subcommands()) {
    CLI::App* command = app.add_subcommand(subcommand.name, subcommand.summary);
    after_parsing[command] = subcommand.declare(*command, line);
  }
  app.footer(
      "'orrery OPTIONS' is 'orrery run --per-npu OPTIONS', which takes an ASTRA-sim command line.\n"
      "The manual begins at README.md, in a clone or in share/orrery of an installation.");

  if (words.empty()) throw Error(ExitCode::bad_input, "no command given\n\n" + app.help());
  refuse_empty_values(words);
  const bool starts_with_option =
      words[0].starts_with('-') && words[0] != "--help" && words[0] != "-h" && words[0] != "--version";
  const bool stands_in = starts_with_option && !implied.empty();
  if (stands_in) {
    words.insert(words.begin(), implied.begin(), implied.end());
  } else if (starts_with_option && words[0].starts_with("--")) {
    words.insert(words.begin(), {"run", "--per-npu"});
  }
  try {
    std::ranges::reverse(words);
    app.parse(words);
  } catch (const CLI::Success& request) {
    std::ostringstream text;
    app.exit(request, text);
    line.print(text.str());
    return line;
  } catch (const CLI::ParseError& fault) {
    throw usage_error(printable(fault.what()));
  }
  refuse_extras(app);
  if (app.get_subcommands().empty()) throw usage_error("no command given");
  const CLI::App* chosen = app.get_subcommands().front();
  if (stands_in) line.console.ignored_words = chosen->remaining();
  if (!stands_in) refuse_extras(*chosen);
  after_parsing.at(chosen)();
  return line;
}

}  // namespace

void CommandLine::print(std::string text) {
  needs_joined_tasks = false;
  action = [text = std::move(text)](const Ranks& ranks, const CommandLine&, Console&) {
    if (ranks.is_root()) std::fputs(text.c_str(), stdout);
  };
}

CommandLine parse_command_line(int argc, char** argv) {
  try {
    return parse_words(argc, argv);
  } catch (const Error& fault) {
    const std::vector<Subcommand> all = subcommands();
    const bool is_named =
        argc > 1 && std::ranges::count(all, std::string_view(argv[1]), &Subcommand::name) > 0;
    const std::string pointer =
        replaced(pointer_to_help, "COMMAND ", is_named ? std::string(argv[1]) + " " : "");
    throw Error(fault.code(), replaced(fault.what(), pointer_to_help, pointer));
  }
}

}  // namespace orrery
