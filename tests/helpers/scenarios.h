#pragma once

#include <fmt/core.h>

#include <string>

#include "tests/helpers/study.h"

namespace orrery::test {

/// One byte a nanosecond and 100 ns, as the keys of a topology.
inline const std::string plain_links = "bandwidth: 1GB/s, latency: 100ns";

/// Each argument is the inside of a flow-style map, or list for `jobs`; `rest` is further top-level lines.
inline std::string scenario_of(const std::string& network, const std::string& jobs,
                               const std::string& rest = "") {
  return fmt::format("network: {{{}}}\njobs: [{}]\n{}\n", network, jobs, rest);
}

inline std::string leaf_spine(const std::string& keys, const std::string& backend = "congestion") {
  return fmt::format("backend: {}, topology: {{type: leaf-spine, {}, {}}}", backend, keys, plain_links);
}

/// For long runs. With this latency, the lookahead, a window holds many events and the ranks seldom wait.
inline std::string wide_leaf_spine(const std::string& keys, const std::string& backend = "congestion") {
  return fmt::format("backend: {}, topology: {{type: leaf-spine, {}, bandwidth: 1GB/s, latency: 50us}}",
                     backend, keys);
}

inline Results run_scenario(const std::string& network, const std::string& jobs,
                            const std::string& rest = "") {
  return Study().scenario(scenario_of(network, jobs, rest)).run();
}

inline std::string scenario_fault(const std::string& network, const std::string& jobs,
                                  const std::string& rest = "") {
  return Study().scenario(scenario_of(network, jobs, rest)).fault();
}

/// Within `share` of `expected`.
inline testing::Matcher<std::int64_t> near(double expected, double share) {
  return AllOf(testing::Ge(static_cast<std::int64_t>(expected * (1 - share))),
               testing::Le(static_cast<std::int64_t>(expected * (1 + share))));
}

}  // namespace orrery::test
