#include "cli/log.h"

#include <fmt/chrono.h>

#include <array>
#include <chrono>
#include <cstring>
#include <filesystem>
#include <sstream>

#define TOML_ENABLE_FORMATTERS 0
#include <toml++/toml.h>

#include <algorithm>

#include "support/error.h"
#include "support/pending_file.h"
#include "support/text/text.h"
#include "support/text/text_file.h"

namespace orrery {
namespace {

Severity severity_named(const std::string& level, const Place& place) {
  if (level == "trace" || level == "debug") return Severity::debug;
  if (level == "info") return Severity::info;
  if (level == "warn" || level == "warning") return Severity::warning;
  if (level == "err" || level == "error" || level == "critical") return Severity::error;
  if (level == "off") return Severity::none;
  throw InputError(place, "the level " + in_quotes(level) + " is unknown; give info, warn, err or off");
}

toml::table parse_toml(const std::string& path) {
  try {
    return toml::parse(read_text_file(path));
  } catch (const toml::parse_error& fault) {
    throw InputError({path, fault.source().begin.line},
                     "is not valid TOML (" + printable(fault.description()) + "); check the syntax here");
  }
}

}  // namespace

std::string prefix_of(const LogEntry& line, LogFormat format) {
  using namespace std::chrono;
  constexpr std::array names = {"debug", "info", "warning", "error"};
  const char* severity = names.at(static_cast<std::size_t>(line.severity));
  const system_clock::time_point now = system_clock::now();
  const std::tm date = fmt::localtime(system_clock::to_time_t(now));
  if (format == LogFormat::orrery) return fmt::format("[{:%F %T}] [{}] ", date, severity);
  return fmt::format("[{:%F %T}.{:03}] [{}] [{}] ", date,
                     floor<milliseconds>(now.time_since_epoch()).count() % 1000, line.logger, severity);
}

void Log::open_folder(const std::string& folder) {
  open(folder + "/log.log", Severity::debug, false);
  open(folder + "/err.log", Severity::error, false);
}

void Log::open_sinks(const std::string& path, Warnings& warnings) {
  const toml::table file = parse_toml(path);
  bool has_other_settings = file.size() > (file.contains("sink") ? 1 : 0);
  for (std::size_t i = 0; file["sink"][i].is_table(); ++i) {
    const auto sink = file["sink"][i];
    const std::string name = sink["filename"].value_or(sink["base_filename"].value_or(std::string()));
    const Place place{path, sink.node()->source().begin.line};
    if (name.empty()) {
      has_other_settings = true;
    } else {
      open(name, severity_named(folded(sink["level"].value_or("info")), place),
           sink["truncate"].value_or(false));
    }
  }
  if (has_other_settings)
    warnings.add(path + ": only its file sinks and their levels are used; the rest has no effect");
}

void Log::open(const std::string& path, Severity least, bool truncate) {
  if (std::ranges::any_of(other_files_, [&](const std::string& other) {
        return !other.empty() && is_same_file(other, path);
      }))
    throw InputError(
        {path}, "is an input or another output, and a log would spoil it; give the log a name of its own");
  std::error_code shown_by_open;
  std::filesystem::create_directories(std::filesystem::path(path).parent_path(), shown_by_open);
  std::ofstream file(path, truncate ? std::ios::trunc : std::ios::app);
  if (!file)
    throw InputError({path}, fmt::format("cannot be written ({}); choose another place for the log",
                                         std::strerror(errno)));
  sinks_.push_back({std::move(file), least});
}

void Log::write(const LogEntry& line) {
  if (sinks_.empty()) return;
  const std::string prefix = prefix_of(line, format_);
  std::istringstream parts(line.text);
  for (std::string part; std::getline(parts, part);) {
    for (Sink& sink : sinks_) {
      if (line.severity >= sink.least) sink.file << prefix << part << '\n';
    }
  }
}

void Log::flush() {
  for (Sink& sink : sinks_) sink.file.flush();
}

}  // namespace orrery
