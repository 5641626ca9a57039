#pragma once

#include <fmt/core.h>
#include <gmock/gmock.h>

#include <cmath>
#include <functional>

#include "calibration/measurement_files.h"
#include "tests/helpers/scratch.h"

namespace orrery::test {

using LogText = std::vector<std::string>;

/// Prints a run as the releases of nccl-tests do.
struct SampleLog {
  enum class Release { of_2017, of_2019, of_2022, of_2025 };

  std::string test = "all_reduce";
  Release release = Release::of_2022;
  int nodes = 2;
  int per_node = 4;
  /// Rank r is in group r % groups.
  int groups = 1;
  std::function<bool(int)> lists = [](int /*rank*/) { return true; };
  std::vector<Bytes> sizes = {1 << 16, 1 << 20, 1 << 24, 1 << 28};

  [[nodiscard]] int members() const { return nodes * per_node / groups; }
  [[nodiscard]] bool divides() const {
    return test != "all_reduce" && test != "sendrecv" && test != "broadcast";
  }
  [[nodiscard]] Bytes elements(Bytes size) const { return size / 4 / (divides() ? members() : 1); }
  [[nodiscard]] Bytes bytes(Bytes size) const { return elements(size) * 4 * (divides() ? members() : 1); }
  /// Whole, so that every release prints it exactly.
  static double microseconds(Bytes size) { return 20 + std::round(static_cast<double>(size) / 25e3); }

  [[nodiscard]] std::string row(Bytes size) const {
    const double share = (members() - 1.0) / members();
    const double speed = static_cast<double>(bytes(size)) / microseconds(size) / 1000;
    const double busbw = speed * (test == "all_reduce" ? 2 * share : (divides() ? share : 1));
    const bool is_old = release <= Release::of_2019;
    const bool repeats_busbw = is_old && (test == "all_gather" || test == "reduce_scatter");
    const std::string times = fmt::format(
        "  {}  {:6.2f}  {:6.2f}  ",
        release == Release::of_2017 ? fmt::format("{:7.3f}", microseconds(size) / 1000)
                                    : fmt::format("{:7.{}f}", microseconds(size), size < 1 << 28 ? 1 : 0),
        repeats_busbw ? busbw : speed, busbw);
    const char* check = is_old ? "2e-07" : "    0";
    const bool has_no_in_place = test.starts_with("alltoall") || test == "sendrecv";
    return fmt::format("{:12}  {:12}     float{}{}{}{}{}{}", bytes(size), elements(size), redop_and_root(),
                       times, check, times, has_no_in_place ? "  N/A" : check,
                       release == Release::of_2025 ? "  2025-11-03 10:00:00" : "");
  }

  [[nodiscard]] std::string redop_and_root() const {
    const bool reduces = test.find("reduce") != std::string::npos || test == "sendrecv";
    const bool has_root = test == "broadcast" || test == "gather";
    if (release <= Release::of_2019) return fmt::format("{:>8}", reduces ? "sum" : (has_root ? "0" : ""));
    return fmt::format("{:>8}{:8}", reduces ? "sum" : "none", has_root ? 0 : -1);
  }

  [[nodiscard]] LogText lines() const {
    const std::array<const char*, 4> titles = {
        "#  bytes  N  type  op  time  algbw  busbw  res  time  algbw  busbw  res",
        "#  size  count  type  redop  time  algbw  busbw  error  time  algbw  busbw  error",
        "#  size  count  type  redop  root  time  algbw  busbw #wrong  time  algbw  busbw #wrong",
        "#  size  count  type  redop  root  time  algbw  busbw  #wrong  time  algbw  busbw  #wrong  "
        "timestamp"};
    LogText text;
    if (release == Release::of_2025) text.push_back("# Collective test starting: " + test + "_perf");
    if (release > Release::of_2017)
      text.emplace_back("# nThread 1 nGpus 1 minBytes 8 maxBytes 9 step: 2(factor)");
    text.emplace_back("# Using devices");
    for (int rank = 0; rank < nodes * per_node; ++rank) {
      const std::string group = release >= Release::of_2022 ? fmt::format("Group {:2} ", rank % groups) : "";
      if (lists(rank))
        text.push_back(fmt::format("#  Rank {:2} {}Pid 77 on 7c{} device {:2} [0x0{}] NVIDIA H100", rank,
                                   group, rank / per_node, rank % per_node, rank % per_node));
    }
    text.emplace_back(titles.at(static_cast<std::size_t>(release)));
    for (const Bytes size : sizes) text.push_back(row(size));
    text.emplace_back("# Out of bounds values : 0 OK");
    return text;
  }

  [[nodiscard]] std::string text() const { return joined(lines()); }

  static std::string joined(const LogText& text) {
    std::string all;
    for (const std::string& line : text) all += line + "\n";
    return all;
  }

  /// What `ReadFile::rows` should be, if the members are on `member_nodes` nodes (0 for all).
  [[nodiscard]] std::string expected(int member_nodes = 0) const {
    std::string rows;
    for (const Bytes size : sizes) {
      rows += fmt::format("{} {}/{} {}B {}us\n", name_of(fitted_kind(test).value()), members(),
                          member_nodes > 0 ? member_nodes : nodes, bytes(size), microseconds(size));
    }
    return rows;
  }
};

/// The outcome of reading one file, as text.
struct ReadFile {
  explicit ReadFile(const std::string& text, const RunHints& hints = {},
                    const std::string& name = "run.txt") {
    const Scratch folder;
    const std::array paths = {folder.write(name, text)};
    Warnings found;
    try {
      const FileReading reading = read_measurements(paths, hints, found);
      for (const Measurement& row : reading.measurements) {
        rows += fmt::format("{} {}/{} {}B {:.8g}us\n", name_of(row.kind), row.gpus, row.servers, row.bytes,
                            row.nanoseconds / 1000);
        machine = row.machine;
      }
      summary = SampleLog::joined(reading.summary);
    } catch (const Error& fault) {
      error = fault.what();
    }
    warnings = SampleLog::joined(found.all());
  }

  std::string rows, machine, summary, warnings, error;
};

}  // namespace orrery::test
