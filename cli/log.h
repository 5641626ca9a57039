#pragma once

#include <cstdint>
#include <fstream>
#include <string>
#include <utility>
#include <vector>

#include "support/warnings.h"

namespace orrery {

enum class Severity : std::uint8_t { debug, info, warning, error, none };
enum class LogFormat : std::uint8_t { orrery, astra_sim };

struct LogEntry {
  std::string text;
  Severity severity = Severity::info;
  /// The tag that ASTRA-sim's format shows.
  const char* logger = "orrery";
};

/// The time stamp and the tags, with which each line of `line`'s text starts in a log.
std::string prefix_of(const LogEntry& line, LogFormat format);

/// The log files that get a copy of a run's messages, under ASTRA-sim's logging flags.
class Log {
 public:
  /// Call before opening any log. Opening one of `paths` as a log then throws InputError.
  void keep_out_of(std::vector<std::string> paths) { other_files_ = std::move(paths); }
  void set_format(LogFormat format) { format_ = format; }
  /// `log.log` gets everything, and `err.log` the errors.
  void open_folder(const std::string& folder);
  /// Opens the file sinks of an spdlog set-up file (TOML), each at its level.
  void open_sinks(const std::string& path, Warnings& warnings);

  [[nodiscard]] bool is_open() const { return !sinks_.empty(); }
  void write(const LogEntry& line);
  void flush();

 private:
  struct Sink {
    std::ofstream file;
    Severity least;
  };

  void open(const std::string& path, Severity least, bool truncate);

  LogFormat format_ = LogFormat::orrery;
  std::vector<Sink> sinks_;
  std::vector<std::string> other_files_;
};

}  // namespace orrery
