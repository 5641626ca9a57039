#pragma once

#include <cmath>
#include <vector>

#include "workload/serving/exchanges.h"
#include "workload/serving/setup.h"

namespace orrery::serving {

/// What can be foreseen of a serving job, from its mean request and an idle network.
struct Outlook {
  /// Of a replica: how many iterations it runs, and how large they are.
  struct OfPool {
    double iterations;
    Tokens tokens;
  };

  RequestSize size;
  /// The requests a second that an open loop brings, and the most that the slower pool serves with full
  /// batches.
  double offered = 0;
  double capacity = INFINITY;
  const Pool* bottleneck = nullptr;
  /// What that pool then runs.
  double requests_at_a_time = 0;
  /// Of the whole job.
  double requests = 0;
  double seconds = 0;
  std::vector<OfPool> pools = {};
};

Outlook outlook_of(const Setup& setup, double compute_scale);

}  // namespace orrery::serving
