#pragma once

#include <cmath>
#include <vector>

#include "workload/serving/exchanges.h"
#include "workload/serving/setup.h"

namespace orrery::serving {

struct MeanRequest {
  double input = 0;
  double output = 0;
  /// Of the input, what no prompt before it had.
  double new_input = 0;
  /// Over all tokens of the answers: the keys that one attends to.
  double context = 0;
};

MeanRequest mean_request(const Setup& setup);

/// The most that a pool serves of mean requests in a steady state, on an idle network.
struct SteadyLimit {
  double requests_per_second = 0;
  /// What each of them then spends in the pool.
  double seconds_inside = 0;
};

/// With batches that keep within these times; 0 if not even one request does.
SteadyLimit steady_limit(const Setup& setup, const Pool& pool, const MeanRequest& mean,
                         double first_token_seconds, double token_seconds);
/// For each further token of a request that has the pool to itself; 0 if the pool does not decode.
double quickest_token_seconds(const Setup& setup, const Pool& pool, const MeanRequest& mean);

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
