#include "cli/init.h"

#include <fmt/core.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <map>

#include "cli/on_root.h"
#include "cli/schema/scenario_schema.h"
#include "support/error.h"
#include "support/pending_file.h"
#include "support/text/text.h"
#include "support/text/text_file.h"

namespace orrery {
namespace {

constexpr const char* schema_file_name = "orrery.schema.json";

const std::map<std::string, const char*>& starters() {
  static const std::map<std::string, const char*> by_kind = {
#include "starters.inc"
  };
  return by_kind;
}

/// Returns false if something has that name already. Testing and creating are one step, so that of two
/// programs only one can succeed.
bool write_new_file(const std::string& path, const std::string& text) {
  std::FILE* file = std::fopen(path.c_str(), "wx");
  if (file == nullptr && errno == EEXIST) return false;
  if (file == nullptr) {
    throw InputError({path}, fmt::format("cannot be written ({}); create its folder, or choose another path",
                                         std::strerror(errno)));
  }
  const bool is_written = std::fputs(text.c_str(), file) >= 0;
  if (std::fclose(file) == 0 && is_written) return true;
  const int error_number = errno;
  std::remove(path.c_str());
  throw_write_failure(path, error_number);
}

void write_starter(const InitOptions& options, Console& console) {
  const std::string schema_path = std::filesystem::path(options.output).replace_filename(schema_file_name);
  if (options.output == schema_path)
    throw InputError({options.output}, "is the name of the schema; give the scenario another");
  const std::string schema = scenario_schema();
  const std::string scenario =
      fmt::format("# yaml-language-server: $schema=./{}\n{}", schema_file_name, starters().at(options.kind));
  if (!write_new_file(options.output, scenario))
    throw InputError({options.output}, "exists already; remove it, or name another file with --output");
  if (!write_new_file(schema_path, schema) &&
      (!file_exists(schema_path) || read_text_file(schema_path) != schema)) {
    console.on_warning(
        fmt::format("{0} is not this program's schema, and is kept; renew it with 'orrery schema > {0}'",
                    printable(schema_path)));
  }
  console.print(labelled("Scenario", printable(options.output)) + labelled("Schema", printable(schema_path)) +
                labelled("Next", "orrery run --scenario " + printable(options.output)));
}

}  // namespace

std::vector<std::string> starter_kinds() {
  std::vector<std::string> kinds;
  for (const auto& [kind, text] : starters()) kinds.push_back(kind);
  return kinds;
}

void init_command(const Ranks& ranks, const InitOptions& options, Console& console) {
  on_root(ranks, [&] { write_starter(options, console); });
}

}  // namespace orrery
