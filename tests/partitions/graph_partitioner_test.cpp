// What METIS would do to its caller, if it were left to itself.
#include "partitions/graph_partitioner.h"

#include <gmock/gmock.h>
#include <sys/time.h>
#include <unistd.h>

#include <atomic>
#include <csignal>

#include "network/topology/dimension_topology.h"
#include "partitions/stretches.h"

namespace orrery::test {
namespace {

/// Cuts a ring of NPUs in two; empty if METIS fails.
std::vector<std::int32_t> halves_of_ring(NpuId npus) {
  const DimensionTopology ring({{Shape::ring, npus, {1, 1}}});
  return partition_graph(ring, 2, {even_stretches(npus), {1}}, 1).value_or(std::vector<std::int32_t>());
}

using SignalAction = struct sigaction;

SignalAction action_of(int number) {
  SignalAction action{};
  sigaction(number, nullptr, &action);
  return action;
}

class ScopedHandler {
 public:
  ScopedHandler(int number, void (*handler)(int)) : number_(number), before_(action_of(number)) {
    std::signal(number, handler);
  }
  ~ScopedHandler() { sigaction(number_, &before_, nullptr); }
  ScopedHandler(const ScopedHandler&) = delete;
  ScopedHandler& operator=(const ScopedHandler&) = delete;

 private:
  int number_;
  SignalAction before_;
};

std::atomic<int> terminations_sent = 0;
std::atomic<int> terminations_heard = 0;

void hear_termination(int /*number*/) { ++terminations_heard; }

void terminate_once_within_metis(int /*number*/) {
  if (action_of(SIGTERM).sa_handler == hear_termination || terminations_sent.exchange(1) == 1) return;
  kill(getpid(), SIGTERM);
}

}  // namespace

TEST(GraphPartitioner, KeepsARequestToStopThatComesWhileMetisRuns) {
  const std::vector<std::int32_t> undisturbed = halves_of_ring(4000);
  const ScopedHandler on_termination(SIGTERM, hear_termination);
  const ScopedHandler on_tick(SIGVTALRM, terminate_once_within_metis);
  terminations_sent = terminations_heard = 0;
  itimerval ticks{{0, 1000}, {0, 1000}};
  setitimer(ITIMER_VIRTUAL, &ticks, nullptr);
  std::vector<std::int32_t> disturbed;
  for (int tries = 0; tries < 1000 && terminations_sent == 0; ++tries) disturbed = halves_of_ring(4000);
  ticks = {};
  setitimer(ITIMER_VIRTUAL, &ticks, nullptr);
  EXPECT_EQ(terminations_heard, 1);
  EXPECT_THAT(disturbed, testing::SizeIs(4000));
  EXPECT_EQ(disturbed, undisturbed);
}

TEST(GraphPartitioner, LeavesTheSignalHandlersAsTheyWere) {
  for (const int number : {SIGTERM, SIGABRT}) {
    const ScopedHandler handler(number, hear_termination);
    const SignalAction before = action_of(number);
    EXPECT_THAT(halves_of_ring(16), testing::SizeIs(16));
    EXPECT_EQ(action_of(number).sa_handler, before.sa_handler);
    EXPECT_EQ(action_of(number).sa_flags, before.sa_flags);
  }
}

}  // namespace orrery::test
