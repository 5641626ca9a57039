#include "cli/shell/command_outline.h"

#include <fmt/format.h>

namespace orrery {
namespace {

/// CLI11 tells of a check only in the name of the type, as in `TEXT:{bar,lines}`.
std::vector<std::string> choices_in(const std::string& type) {
  if (type == "true|false") return {"true", "false"};
  const std::size_t opening = type.find('{');
  if (opening == std::string::npos) return {};
  return CLI::detail::split(type.substr(opening + 1, type.find('}') - opening - 1), ',');
}

OptionOutline::Takes what_it_takes(const OptionOutline& option, const std::string& type) {
  using enum OptionOutline::Takes;
  if (!option.choices.empty()) return choice;
  if (type == "FOLDER") return folder;
  const bool is_path = type.ends_with("FILE") || type == "PREFIX" || (option.names.empty() && type == "TEXT");
  return is_path ? file : text;
}

OptionOutline option_outline(const CLI::Option& option) {
  OptionOutline outline;
  for (const std::string& name : option.get_snames()) outline.names.push_back("-" + name);
  for (const std::string& name : option.get_lnames()) outline.names.push_back("--" + name);
  outline.help = option.get_description();
  outline.group = option.get_group();
  outline.is_required = option.get_required();
  outline.is_list =
      option.get_allow_extra_args() || option.get_multi_option_policy() == CLI::MultiOptionPolicy::TakeAll;
  if (option.get_items_expected_max() == 0) return outline;

  const std::string checked_type = option.get_type_name();
  const std::string type = checked_type.substr(0, checked_type.find(':'));
  outline.choices = choices_in(checked_type);
  outline.takes = what_it_takes(outline, type);
  outline.value = outline.names.empty()      ? option.get_name()
                  : !outline.choices.empty() ? fmt::format("{}", fmt::join(outline.choices, "|"))
                  : type.ends_with("INT")    ? "N"
                  : type == "FLOAT"          ? "X"
                                             : type;
  return outline;
}

}  // namespace

CommandOutline outline_of(const CLI::App& command) {
  CommandOutline outline = {command.get_name(), command.get_description(), command.get_footer(), {}, {}, {}};
  for (const CLI::Option* option : command.get_options()) {
    // The help leaves out those without a group.
    if (option->get_group().empty()) continue;
    (option->nonpositional() ? outline.options : outline.arguments).push_back(option_outline(*option));
  }
  for (const CLI::App* subcommand : command.get_subcommands({}))
    outline.subcommands.push_back(outline_of(*subcommand));
  return outline;
}

}  // namespace orrery
