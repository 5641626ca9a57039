#include "calibration/logs/which_test.h"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "support/text/text.h"

namespace orrery {
namespace {

using TestList = std::vector<const NcclTest*>;

bool factor_allows(const NcclTest& test, const LoggedRun& run) {
  const RowTraits& traits = run.traits;
  const Bounds& factor = traits.bus_factor;
  if (test.factor == NcclTest::Factor::share) {
    const bool is_undivided = traits.adds_up && traits.pieces == 1 && factor.high >= 1;
    return factor.low < 1 && !is_undivided;
  }
  if (traits.pieces > 1) return false;
  if (test.factor == NcclTest::Factor::one) return factor.holds(1);
  return factor.high >= (run.reporting_ranks().size() > 2 ? 4.0 / 3 : 1);
}

bool rows_allow(const NcclTest& test, const LoggedRun& run) {
  const RowTraits& traits = run.traits;
  if (test.has_root != traits.has_root || !factor_allows(test, run)) return false;
  // Rows that do not add up were not printed by nccl-tests, so their redop proves nothing.
  return test.is_point_to_point || !traits.adds_up ||
         (test.reduces == traits.reduces && traits.checked != CheckedRuns::out_of_place);
}

/// Whether current releases print such rows for `test`. It decides between tests that the rows
/// allow, when nothing names one. The two rare tests would have been named.
bool are_rows_typical(const NcclTest& test, const RowTraits& traits) {
  if (!traits.adds_up) return true;
  if (test.name == "alltoallv" || test.name == "hypercube") return false;
  if (test.factor == NcclTest::Factor::share && traits.pieces == 1) return false;
  if (test.name == "all-to-all" && traits.reduces) return false;
  return !test.is_point_to_point || traits.checked != CheckedRuns::both;
}

template <typename Keeps>
TestList tests_where(TestList tests, Keeps keeps) {
  std::erase_if(tests, [&](const NcclTest* test) { return !keeps(*test); });
  return tests;
}

/// Each test once, the one mentioned last at the back.
TestList distinct_tests(const std::vector<TestMention>& mentions, std::optional<bool> are_programs = {}) {
  TestList tests;
  for (const TestMention& mention : mentions) {
    if (are_programs && mention.is_program != *are_programs) continue;
    std::erase(tests, mention.test);
    tests.push_back(mention.test);
  }
  return tests;
}

std::string either_of(const TestList& tests) {
  std::string text;
  for (const NcclTest* test : tests) text += fmt::format("{}{}", text.empty() ? "" : " or ", test->name);
  return text;
}

bool has_fitted_test(const TestList& tests) {
  return std::ranges::any_of(tests, [](const NcclTest* test) { return fitted_kind(test->name).has_value(); });
}

/// Something that names tests.
struct NameSource {
  std::string what;
  TestList tests;
  /// Of several commands, the last is the one that ran. Of several names elsewhere, none is known to be.
  bool last_counts = false;
  /// A title may be about anything, so it is no news if the rows contradict it.
  bool is_loose = false;
  bool may_be_of_another_run = false;
};

/// Why the user should check that `source` is right to name the last of `named`; empty if there is no reason.
std::string doubt_about(const NameSource& source, const TestList& named, const TestList& typical) {
  if (named.size() > 1) return "commands for " + either_of(named) + " come before these rows";
  const bool is_atypical = !typical.empty() && std::ranges::find(typical, named[0]) == typical.end();
  if ((is_atypical && fitted_kind(named[0]->name)) || (source.may_be_of_another_run && typical.size() > 1))
    return fmt::format("these rows look like {}, and only {} tells their test", either_of(typical),
                       source.what);
  return {};
}

std::vector<NameSource> name_sources(const Place& place, const LoggedRun& run, bool is_only_run,
                                     const RunHints& hints, const TestList& typical) {
  const TestList in_name =
      distinct_tests(tests_mentioned_in(std::filesystem::path(place.file).filename().string()));
  std::vector<NameSource> sources = {
      {"the command before it", distinct_tests(run.mentions, true), true},
      {"--collective", distinct_tests(tests_mentioned_in(folded(hints.collective)))},
      {"the file's name", in_name},
      {"a title before it", distinct_tests(run.mentions, false), false, true}};
  // With one run the hint can only be meant for it. With several, it or a file's name may be meant for
  // just one of them.
  if (is_only_run) {
    std::swap(sources[0], sources[1]);
  } else {
    sources = {sources[0], sources[3], sources[1], sources[2]};
    sources.back().may_be_of_another_run = true;
    if (typical.size() == 1) sources.insert(sources.begin() + 2, {"its columns", typical});
  }
  return sources;
}

std::optional<IdentifiedTest> announced_test(const std::string& program) {
  const TestList tests = distinct_tests(tests_mentioned_in(program), true);
  if (!tests.empty()) return IdentifiedTest{std::string(tests[0]->name), "the log"};
  // A test of a fork. Any other name is that of a renamed program, and says nothing.
  if (program.find("_perf") != std::string::npos) return IdentifiedTest{program, "the log"};
  return std::nullopt;
}

/// `likely`, unless it leaves a doubt about what to fit.
TestList tests_by_rows(const Place& place, const TestList& likely) {
  if (likely.empty())
    throw InputError(place,
                     "the redop, root, count and busbw of these rows fit no test of nccl-tests; give the "
                     "log as it was printed, or a CSV");
  if (likely.size() > 1 && has_fitted_test(likely))
    throw InputError(place, fmt::format("does not say which test it is of; give --collective, as the rows "
                                        "may be of {}",
                                        either_of(likely)));
  return likely;
}

}  // namespace

IdentifiedTest which_test(const Place& place, const LoggedRun& run, bool is_only_run, const RunHints& hints,
                          Warnings& warnings) {
  if (const std::optional<IdentifiedTest> announced = announced_test(run.program)) return *announced;
  TestList allowed;
  for (const NcclTest& test : nccl_tests) {
    if (rows_allow(test, run)) allowed.push_back(&test);
  }
  const TestList typical =
      tests_where(allowed, [&](const NcclTest& test) { return are_rows_typical(test, run.traits); });

  std::string contradiction;
  const auto conclude = [&](const TestList& tests, const std::string& source) {
    if (!contradiction.empty()) {
      warnings.add(place.file + contradiction,
                   fmt::format("{}: {}; they and any like them are read as {}", place.text(), contradiction,
                               either_of(tests)),
                   place.line);
    }
    return IdentifiedTest{either_of(tests), source};
  };
  for (const NameSource& source : name_sources(place, run, is_only_run, hints, typical)) {
    const TestList named =
        tests_where(source.tests, [&](const NcclTest& test) { return rows_allow(test, run); });
    if (named.size() == 1 || (!named.empty() && source.last_counts)) {
      if (contradiction.empty()) contradiction = doubt_about(source, named, typical);
      return conclude({named.back()}, source.what);
    }
    if (!named.empty() || source.tests.empty() || source.is_loose) continue;
    if (!has_fitted_test(source.tests) && !has_fitted_test(allowed))
      return conclude(source.tests, source.what);
    if (contradiction.empty())
      contradiction =
          fmt::format("{} says {}, which these rows cannot be", source.what, either_of(source.tests));
  }

  return conclude(tests_by_rows(place, typical.empty() ? allowed : typical), "its columns");
}

}  // namespace orrery
