#include "tests/helpers/study.h"

#include <fmt/core.h>

#include "engine/sync/broadcast.h"
#include "simulation/simulation.h"
#include "tests/helpers/dice.h"
#include "tests/helpers/world.h"

namespace orrery::test {
namespace {

struct Outcome {
  ExitCode code = ExitCode::success;
  std::string message;
  Results results;

  void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, code, message, results); }
};

/// Every rank gets the root's outcome, so all take the same way through a test.
Outcome attempt(const Ranks& ranks, const Inputs& inputs, const std::string& output,
                Instant until = Instant::never()) {
  Outcome outcome;
  if (world().is_root() || ranks.size() > 1) {
    try {
      RunObserver silent;
      RunOptions options;
      options.output = output;
      options.until = until;
      simulate(ranks, inputs, options, silent);
      if (world().is_root()) outcome.results = read_results(output);
    } catch (const SharedError& error) {
      outcome = {error.code(), error.what(), {}};
    }
  }
  sleep_until_all_arrive();
  broadcast(world(), outcome);
  return outcome;
}

/// Stops at a random time on one of `first` and `second`, and goes on from the checkpoint on the other.
void expect_same_after_resuming(const Study& study, const Results& unbroken, const Ranks& first,
                                const Ranks& second) {
  static Dice dice(2);
  if (unbroken.last_finish() < 2) return;
  RunObserver silent;
  RunOptions options;
  options.output = study.folder.path("resumed.h5");
  const std::string checkpoint = path_on_root(study.folder, "state");
  options.checkpoint = checkpoint;
  options.until = Instant::from_ps(1 + unbroken.last_finish() * dice.below(999));
  bool is_partial = false;
  if (world().is_root() || first.size() > 1)
    is_partial = simulate(first, study.inputs, options, silent).is_partial;
  sleep_until_all_arrive();
  if (!world().any(is_partial)) return;
  options.until = Instant::never();
  if (world().is_root() || second.size() > 1) resume(second, checkpoint, options, silent);
  if (world().is_root()) {
    EXPECT_THAT(read_results(options.output).differences(unbroken), IsEmpty()) << "after resuming";
  }
  sleep_until_all_arrive();
}

Outcome attempt_everywhere(const Study& study) {
  const std::string output = study.folder.path("results.h5");
  Outcome alone = attempt(Ranks::alone(), study.inputs, output);
  if (alone.code == ExitCode::success) {
    const bool gathers = world().size() % 2 == 0;
    expect_same_after_resuming(study, alone.results, gathers ? world() : Ranks::alone(),
                               gathers ? Ranks::alone() : world());
  }
  if (world().size() == 1) return alone;

  static Dice dice(1);
  std::string ranks;
  const std::size_t npus = alone.code == ExitCode::success ? alone.results.finish().size() : study.npus;
  for (std::size_t npu = 0; npu < npus; ++npu) ranks += fmt::format("{}\n", dice.below(world().size()));
  Inputs scattered = study.inputs;
  if (npus > 0) scattered.partition = study.folder.write("partition.txt", ranks);

  for (const Inputs& inputs : {study.inputs, scattered}) {
    const Outcome together = attempt(world(), inputs, output);
    EXPECT_EQ(together.code, alone.code);
    EXPECT_EQ(together.message, alone.message);
    EXPECT_THAT(together.results.differences(alone.results), IsEmpty());
  }
  return alone;
}

Results results_of(Outcome outcome) {
  if (outcome.code != ExitCode::success) throw std::runtime_error("the run failed: " + outcome.message);
  return std::move(outcome.results);
}

}  // namespace

Study::Study() { system(""); }

Study& Study::network(const std::string& shapes, const std::string& sizes, const std::string& bandwidths,
                      const std::string& latencies) {
  npus = 1;
  std::istringstream list(sizes);
  for (std::string size; std::getline(list, size, ',');) npus *= std::stoi(size);
  inputs.network = folder.write(
      "network.yml", fmt::format("topology: [{}]\nnpus_count: [{}]\nbandwidth: [{}]\nlatency: [{}]\n", shapes,
                                 sizes, bandwidths, latencies));
  return *this;
}

Study& Study::system(const std::string& keys) {
  inputs.system = folder.write("system.json", "{" + keys + "}");
  return *this;
}

Study& Study::groups(const std::string& json) {
  inputs.groups = folder.write("groups.json", json);
  return *this;
}

Study& Study::scenario(const std::string& yaml) {
  inputs.scenario = folder.write("scenario.yml", yaml);
  return *this;
}

Study& Study::backend(const std::string& name) {
  inputs.backend = name;
  return *this;
}

Study& Study::traces(const std::function<Trace(std::uint32_t)>& trace_of) {
  inputs.workload = folder.path("w");
  for (std::uint32_t npu = 0; npu < npus; ++npu)
    folder.write(fmt::format("w.{}.et", npu), encode(trace_of(npu)));
  return *this;
}

Study& Study::traces(const std::vector<Trace>& by_npu) {
  return traces([&](std::uint32_t npu) { return npu < by_npu.size() ? by_npu[npu] : Trace(); });
}

Study& Study::everyone_runs(const Trace& trace) {
  return traces([&](std::uint32_t /*npu*/) { return trace; });
}

Results Study::run() const { return results_of(attempt_everywhere(*this)); }

Results Study::run_in_parallel(Instant until) const {
  return results_of(attempt(world(), inputs, folder.path("results.h5"), until));
}

Results Study::run_alone(Instant until) const {
  return results_of(attempt(Ranks::alone(), inputs, folder.path("results.h5"), until));
}

std::string Study::fault(ExitCode code) const {
  const Outcome outcome = attempt_everywhere(*this);
  EXPECT_EQ(outcome.code, code) << outcome.message;
  return outcome.message;
}

std::string Study::arguments() const {
  return fmt::format("--workload-configuration={} --system-configuration {} --network-configuration {}",
                     inputs.workload, inputs.system, inputs.network);
}

std::string implementation(CollectiveKind kind, const std::string& names) {
  std::string list = "\"";
  for (const char letter : names) {
    if (letter != ' ') list += letter == ',' ? "\",\"" : std::string(1, letter);
  }
  return fmt::format(R"("{}-implementation": [{}"])", name_of(kind), list);
}

}  // namespace orrery::test
