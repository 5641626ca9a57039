#include "cli/calibrate.h"

#include <fmt/core.h>

#include <cmath>
#include <filesystem>
#include <map>
#include <set>
#include <utility>

#include "calibration/measurement_files.h"
#include "calibration/prediction.h"
#include "calibration/tables/run_table.h"
#include "cli/calibrate_software.h"
#include "cli/mean_error.h"
#include "cli/on_root.h"
#include "support/error.h"
#include "support/pending_file.h"
#include "support/text/text.h"

namespace orrery {
namespace {

/// One machine's measurements, divided into those to fit and those to test on.
struct MachineRows {
  std::vector<Measurement> fitted;
  std::vector<Measurement> tested;
};

std::map<std::string, MachineRows> split_by_machine(const std::vector<Measurement>& rows,
                                                    const CalibrateOptions& options) {
  std::map<std::tuple<std::string, std::uint32_t, std::uint32_t, CollectiveKind>, std::set<Bytes>> sizes;
  for (const Measurement& row : rows) sizes[{row.machine, row.servers, row.gpus, row.kind}].insert(row.bytes);
  std::map<std::string, MachineRows> machines;
  for (const Measurement& row : rows) {
    const std::set<Bytes>& series = sizes[{row.machine, row.servers, row.gpus, row.kind}];
    const bool is_held_out =
        (options.holdout && std::distance(series.begin(), series.find(row.bytes)) % 2 == 1) ||
        (options.most_gpus > 0 && row.gpus > options.most_gpus);
    if (!is_held_out) machines[row.machine].fitted.push_back(row);
    if (is_held_out || !options.holds_out()) machines[row.machine].tested.push_back(row);
  }
  for (const auto& [machine, split] : machines) {
    for (const Measurement& row : split.tested) {
      const auto is_alike = [&](const Measurement& other) {
        return other.kind == row.kind && (other.domains() > 1) == (row.domains() > 1);
      };
      if (std::ranges::any_of(split.fitted, is_alike)) continue;
      throw InputError({options.files[0]},
                       fmt::format("no smaller run is like the {} on {} GPUs of {}; raise --fit-up-to",
                                   name_of(row.kind), row.gpus, machine));
    }
  }
  if (std::ranges::all_of(machines, [](const auto& machine) { return machine.second.tested.empty(); }))
    throw InputError({options.files[0]},
                     "no row is left to hold out; measure more sizes, or fit on fewer GPUs");
  return machines;
}

std::vector<Measurement> read_on_root(const Ranks& ranks, const CalibrateOptions& options, Console& console) {
  return made_on_root(ranks, [&] {
    Warnings warnings;
    const WarningScope scope(warnings);
    FileReading reading = read_measurements(options.files, options.hints, warnings);
    for (const std::string& text : reading.summary) console.print(text + "\n");
    for (const std::string& text : warnings.all()) console.on_warning(text);
    if (!options.predictions.empty()) const PendingFile trial(options.predictions);
    return std::move(reading.measurements);
  });
}

void write_on_root(const Ranks& ranks, const std::string& path, const std::string& text) {
  on_root(ranks, [&] { write_whole_file(path, [&](std::ostream& stream) { stream << text; }); });
}

std::string profile_path(const std::string& output, const std::string& machine, bool is_only) {
  std::filesystem::path path = output.empty() ? "profile.yml" : output;
  if (!is_only) path.replace_filename(path.stem().string() + "-" + machine + path.extension().string());
  return path;
}

void check_calibration_outputs(const CalibrateOptions& options,
                               const std::map<std::string, MachineRows>& machines) {
  const auto protect_inputs = [&](const std::string& output, const char* what) {
    for (const std::string& input : options.files) refuse_to_overwrite(input, output, what);
  };
  if (!options.predictions.empty()) protect_inputs(options.predictions, "the predictions");
  if (options.holds_out() && options.output.empty()) return;
  for (const auto& [machine, split] : machines) {
    const std::string path = profile_path(options.output, machine, machines.size() == 1);
    protect_inputs(path, "the profile");
    if (!options.predictions.empty() && is_same_file(path, options.predictions))
      throw InputError({path}, "is the profile too; give the predictions a name of their own");
  }
}

void calibrate_hardware(const Ranks& ranks, const CalibrateOptions& options, Console& console) {
  constexpr Bytes large_bytes = Bytes{32} << 20;
  const std::vector<Measurement> rows = read_on_root(ranks, options, console);
  std::map<std::string, MachineRows> machines;
  ranks.agree([&] { machines = split_by_machine(rows, options); });

  on_root(ranks, [&] { check_calibration_outputs(options, machines); });

  const auto say = [&](const std::string& text) {
    if (ranks.is_root()) console.print(text);
  };
  std::string table = "machine,nodes,gpus,collective,size_bytes,measured_us,predicted_us\n";
  MeanError overall;
  for (const auto& [machine, split] : machines) {
    const Profile profile = fit_profile(split.fitted);
    say(fmt::format("{}: fitted to {}\n", machine, counted(split.fitted.size(), "row")));
    if (!options.holds_out() || !options.output.empty()) {
      const std::string path = profile_path(options.output, machine, machines.size() == 1);
      write_on_root(ranks, path, profile.file_text(machine));
      say(fmt::format("  written to {}\n", printable(path)));
    }
    std::map<CollectiveKind, std::pair<MeanError, MeanError>> by_kind;
    Predictor predictor(ranks, profile);
    std::uint32_t announced_gpus = 0;
    for (const Measurement& row : split.tested) {
      constexpr std::uint32_t slow_gpus = 1000;
      if (row.gpus >= slow_gpus && std::exchange(announced_gpus, row.gpus) != row.gpus)
        say(fmt::format("  simulating {} GPUs, which takes seconds a row\n", row.gpus));
      const double predicted = predictor.nanoseconds(row);
      const double error = std::abs(predicted / row.nanoseconds - 1);
      overall.add(error);
      by_kind[row.kind].first.add(error);
      if (row.bytes >= large_bytes) by_kind[row.kind].second.add(error);
      table += fmt::format("{},{},{},{},{},{:.3f},{:.3f}\n", machine, row.servers, row.gpus,
                           name_of(row.kind), row.bytes, row.nanoseconds / 1000, predicted / 1000);
    }
    for (const auto& [kind, errors] : by_kind) {
      say(errors.first.line(std::string(name_of(kind))) +
          errors.second.line(std::string(name_of(kind)) + ", 32 MiB and more"));
    }
  }
  if (!options.predictions.empty()) write_on_root(ranks, options.predictions, table);
  say(fmt::format("mean error on {} rows: {:.1f}%\n", options.holds_out() ? "held-out" : "fitted",
                  overall.percent()));
}

}  // namespace

void calibrate_command(const Ranks& ranks, const CalibrateOptions& options, Console& console) {
  const bool has_runs = made_on_root(ranks, [&] {
    const bool found = std::ranges::any_of(
        options.files, [](const std::string& file) { return kind_of_run_table(file).has_value(); });
    if (!found && !options.software.empty())
      throw InputError({options.files[0]},
                       "is no table of training or serving runs, which --software is for; leave that out");
    return found;
  });
  has_runs ? calibrate_software(ranks, options, console) : calibrate_hardware(ranks, options, console);
}

}  // namespace orrery
