#include <fmt/format.h>

#include <map>
#include <memory>

#include "cli/init.h"
#include "cli/keys.h"
#include "cli/options/subcommands.h"
#include "cli/schema/scenario_schema.h"
#include "cli/shell/completion.h"
#include "cli/shell/man_page.h"
#include "simulation/inputs/key_catalogue.h"

namespace orrery {
namespace {

AfterParsing declare_init(CLI::App& command, CommandLine& line) {
  const auto options = std::make_shared<InitOptions>();
  command.add_option("KIND", options->kind, "What it studies (training)")
      ->transform(CLI::IsMember(starter_kinds(), CLI::ignore_case));
  command.add_option("--output", options->output, "The file to write, which must be new (scenario.yml)")
      ->type_name("FILE");
  return [options, &line] {
    line.action = [options](const Ranks& ranks, const CommandLine&, Console& console) {
      init_command(ranks, *options, console);
    };
  };
}

/// In the form of CLI11's own choices. Only the help and the completion pay for building the catalogue.
std::string sections_as_type() {
  std::vector<std::string> names;
  for (const KeySection& section : key_catalogue()) names.push_back(section.name);
  return fmt::format("TEXT:{{{}}}", fmt::join(names, ","));
}

AfterParsing declare_keys(CLI::App& command, CommandLine& line) {
  const auto section = std::make_shared<std::string>();
  command.add_option("SECTION", *section, "Such as packet or topology.torus (default: all)")
      ->type_name_fn(sections_as_type);
  return [section, &line] { line.print(key_tables(*section)); };
}

AfterParsing declare_schema(CLI::App& /*command*/, CommandLine& line) {
  return [&line] { line.print(scenario_schema()); };
}

AfterParsing declare_completion(CLI::App& command, CommandLine& line) {
  static const std::map<std::string, std::string (*)(const CommandOutline&)> writers = {
      {"bash", bash_completion}, {"fish", fish_completion}, {"zsh", zsh_completion}};
  const auto shell = std::make_shared<std::string>();
  command.add_option("SHELL", *shell, "The shell that is to load it")
      ->required()
      ->check(CLI::IsMember(writers));
  return [shell, &command, &line] { line.print(writers.at(*shell)(outline_of(*command.get_parent()))); };
}

AfterParsing declare_man(CLI::App& command, CommandLine& line) {
  return [&command, &line] { line.print(man_page(outline_of(*command.get_parent()))); };
}

}  // namespace

std::vector<Subcommand> reference_subcommands() {
  return {{"init", "Write a commented scenario to start from, and its schema", declare_init},
          {"keys", "List the keys of scenarios and system files, with their defaults", declare_keys},
          {"schema", "Print a JSON Schema of scenarios, for editors", declare_schema},
          {"completion", "Print a script that completes these commands in a shell", declare_completion},
          {"man", "Print the source of the man page", declare_man}};
}

}  // namespace orrery
