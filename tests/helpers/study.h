#pragma once

#include <gmock/gmock.h>

#include <functional>
#include <string>

#include "simulation/inputs/inputs.h"
#include "support/error.h"
#include "tests/helpers/results.h"
#include "tests/helpers/scratch.h"
#include "tests/helpers/trace_builder.h"

namespace orrery::test {

using testing::AllOf;
using testing::Contains;
using testing::Each;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

/// As a network file's bandwidth, this is one byte a nanosecond, which keeps expected times plain.
inline const std::string byte_per_ns = "0.93132257461547851562500";

/// A run's input files in a scratch folder.
class Study {
 public:
  /// Starts with a system file of defaults.
  Study();

  /// Each argument is the inside of a list of the network file.
  Study& network(const std::string& shapes, const std::string& sizes, const std::string& bandwidths,
                 const std::string& latencies);
  /// Full mesh, one byte a nanosecond, 100 ns.
  Study& mesh(std::uint32_t size) {
    return network("FullyConnected", std::to_string(size), byte_per_ns, "100");
  }
  /// The inside of the system file's braces.
  Study& system(const std::string& keys);
  Study& groups(const std::string& json);
  /// Replaces the other files.
  Study& scenario(const std::string& yaml);
  Study& backend(const std::string& name);
  Study& traces(const std::function<Trace(std::uint32_t)>& trace_of);
  Study& traces(const std::vector<Trace>& by_npu);
  Study& everyone_runs(const Trace& trace);

  /// Runs on one rank and, if the test has several, on all of them under the automatic and under a random
  /// partition. It also stops at a random time and resumes on other ranks. The test fails unless all results
  /// are identical.
  Results run() const;
  /// Likewise for a run that must fail with `code`. Returns the message.
  std::string fault(ExitCode code = ExitCode::bad_input) const;
  /// The run on all ranks under the automatic partition.
  Results run_in_parallel(Instant until = Instant::never()) const;
  /// The run on one rank, for a long run whose subject other tests already compare across ranks.
  Results run_alone(Instant until = Instant::never()) const;

  /// The same inputs for the program's command line.
  [[nodiscard]] std::string arguments() const;

  Scratch folder;
  Inputs inputs;
  std::uint32_t npus = 0;
};

/// A system file's entry for `kind`; `names` is the inside of its list.
std::string implementation(CollectiveKind kind, const std::string& names);

}  // namespace orrery::test
