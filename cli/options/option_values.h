#pragma once

#include <CLI/CLI.hpp>
#include <string>
#include <string_view>

#include "support/error.h"

// How the values of options are checked. The shell completes an option whose type name has FILE, PREFIX or
// FOLDER with paths, and one that is checked by CLI::IsMember with its choices.
namespace orrery {

/// Ends the message of a `usage_error`. The parser puts the subcommand's name in.
inline constexpr std::string_view pointer_to_help = "; see 'orrery COMMAND --help'";
Error usage_error(const std::string& message);

/// `wording` says what is wanted, such as "a factor from 0 to 1".
CLI::Validator number_from(double least, double most, const std::string& wording);
CLI::Validator backend_name();

/// Scripts that build a command in a variable pass its quotation marks on.
std::string without_quotes(const std::string& path);

/// An option that names a file to read, or `empty` for none.
void add_file(CLI::App& command, const std::string& name, std::string& path, const std::string& help);

}  // namespace orrery
