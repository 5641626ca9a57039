#include "cli/options/option_values.h"

#include <optional>

#include "network/backend_models.h"
#include "support/text/text.h"
#include "support/text/text_file.h"

namespace orrery {

Error usage_error(const std::string& message) {
  return {ExitCode::bad_input, message + std::string(pointer_to_help)};
}

CLI::Validator number_from(double least, double most, const std::string& wording) {
  const auto complain = [=](const std::string& text) {
    const std::optional<double> number = parse_number(text);
    return number && *number >= least && *number <= most ? "" : in_quotes(text) + " is not " + wording;
  };
  return {complain, ""};
}

CLI::Validator backend_name() { return CLI::IsMember(backend_models().names(), CLI::ignore_case); }

std::string without_quotes(const std::string& path) {
  const bool is_quoted =
      path.size() >= 2 && path.front() == path.back() && (path[0] == '"' || path[0] == '\'');
  return is_quoted && !file_exists(path) ? path.substr(1, path.size() - 2) : path;
}

void add_file(CLI::App& command, const std::string& name, std::string& path, const std::string& help) {
  const auto none_if_empty = [](const std::string& text) {
    const std::string bare = without_quotes(text);
    return bare == "empty" ? "" : bare;
  };
  command.add_option(name, path, help)->type_name("FILE")->transform(none_if_empty);
}

}  // namespace orrery
