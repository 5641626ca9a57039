#pragma once

#include <span>

namespace orrery {

/// A time that grows linearly with the size.
struct LinearTime {
  double fixed_ns = 0;
  double ns_per_byte = 0;

  [[nodiscard]] double at(double bytes) const { return fixed_ns + ns_per_byte * bytes; }
};

/// The settings of a protocol whose chunks pass through two levels: within servers, and across them.
struct TwoLevels {
  int chunks = 1;
  double inner_efficiency = 1;
  double outer_efficiency = 1;
  /// The delay to add to each chunk's phase across servers.
  double outer_delay_ns = 0;
  double fixed_cost_ns = 0;
};

/// The settings with which a collective takes `target` at `sizes`, or comes nearest to it. `inner` and
/// `outer` are the times of the levels for one chunk on ideal links.
///
/// The levels form a pipeline: all chunks wait for the slower one, and one chunk for the other too.
/// With many servers the outer level is by far the slower. With few, the inner one carries most of the
/// data, and only a higher efficiency there, or smaller chunks, can hide it.
TwoLevels two_levels_for(const LinearTime& target, std::span<const double> sizes, const LinearTime& inner,
                         const LinearTime& outer, double usual_inner_efficiency);

}  // namespace orrery
