#include <memory>

#include "cli/keys.h"
#include "cli/options/subcommands.h"

namespace orrery {
namespace {

AfterParsing declare_keys(CLI::App& command, CommandLine& line) {
  const auto section = std::make_shared<std::string>();
  command.add_option("SECTION", *section, "Such as packet or topology.torus (default: all)");
  return [section, &line] { line.print(key_tables(*section)); };
}

}  // namespace

std::vector<Subcommand> reference_subcommands() {
  return {{"keys", "List the keys of scenarios and system files, with their defaults", declare_keys}};
}

}  // namespace orrery
