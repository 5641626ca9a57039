// Google Benchmark cases. Under mpirun, select only `window_exchange`.
#include <benchmark/benchmark.h>

#include <cstdio>
#include <exception>
#include <filesystem>

#include "engine/sync/window_exchange.h"
#include "network/mailbox.h"
#include "support/random.h"
#include "workload/chakra/trace_graph.h"

namespace orrery {
namespace {

/// The hold model: each event is replaced by one a random time later.
void event_queue(benchmark::State& state) {
  EventQueue queue;
  std::uint64_t serial = 0;
  const auto add_after = [&](Instant now) {
    const Duration delay = Duration::from_ps(static_cast<std::int64_t>(scramble(++serial) % 1'000'000) + 1);
    Event event{};
    event.time = now + delay;
    event.age = static_cast<std::uint32_t>(delay.ps());
    event.serial_and_kind = serial << Event::kind_bits;
    queue.add(event.time) = event;
  };
  for (std::int64_t i = 0; i < state.range(0); ++i) add_after(Instant());
  const Instant never = Instant::never();
  while (state.KeepRunning())
    queue.run_in_order(never, never, [&](const Event& event) { add_after(event.time); });
  state.SetItemsProcessed(static_cast<std::int64_t>(serial) - state.range(0));
}

void matching(benchmark::State& state) {
  Mailbox mailbox;
  const auto sources = static_cast<NpuId>(state.range(0));
  for (Tag tag = 0; state.KeepRunning(); ++tag) {
    for (NpuId source = 0; source < sources; ++source)
      mailbox.post({source, 0, tag, 4096}, Callback(1, source));
    for (NpuId source = 0; source < sources; ++source)
      benchmark::DoNotOptimize(mailbox.arrive({source, 0, tag, 4096}));
  }
  state.SetItemsProcessed(state.iterations() * sources);
}

void trace_reading(benchmark::State& state, const std::string& path) {
  const SystemConfig system;
  Warnings warnings;
  while (state.KeepRunning())
    benchmark::DoNotOptimize(read_trace_graph(path, 0, {system, 2, true}, warnings));
  state.SetBytesProcessed(state.iterations() * static_cast<std::int64_t>(std::filesystem::file_size(path)));
}

void window_exchange(benchmark::State& state, const Ranks& ranks) {
  WindowExchange exchange(ranks);
  EventQueue queue;
  std::vector<std::int64_t> maxima(3);
  const Instant never = Instant::never();
  for (Instant time; state.KeepRunning(); time = time + Duration::from_ns(1)) {
    for (std::int64_t i = 0; i < state.range(0); ++i) {
      Event& event = exchange.add((ranks.rank() + 1) % ranks.size(), time);
      event.time = time;
      event.target = static_cast<EntityId>(i);
    }
    exchange.begin(maxima);
    exchange.finish([&](std::span<const Event> events) {
      for (const Event& event : events) queue.add(event.time) = event;
    });
    while (queue.size() > 0) queue.run_in_order(never, never, [](const Event& /*event*/) {});
  }
}

// The library keeps what is registered with it, which the analyser takes for a leak.
// NOLINTBEGIN(clang-analyzer-cplusplus.NewDeleteLeaks)
void run_cases(int count, char** words) {
  const MpiSession session;
  const Ranks ranks = session.ranks();
  benchmark::Initialize(&count, words);
  benchmark::RegisterBenchmark("event_queue", event_queue)->Arg(1 << 10)->Arg(1 << 20);
  benchmark::RegisterBenchmark("matching", matching)->Arg(2)->Arg(256);
  if (count > 1) benchmark::RegisterBenchmark("trace_reading", trace_reading, std::string(words[1]));
  // All ranks must make the same number of exchanges.
  if (ranks.size() > 1)
    benchmark::RegisterBenchmark("window_exchange", window_exchange, ranks)
        ->Arg(0)
        ->Arg(256)
        ->Iterations(20'000);
  if (ranks.is_root() || std::freopen("/dev/null", "w", stdout) != nullptr)
    benchmark::RunSpecifiedBenchmarks();
}
// NOLINTEND(clang-analyzer-cplusplus.NewDeleteLeaks)

}  // namespace
}  // namespace orrery

/// Takes Google Benchmark's options, and a Chakra trace to read.
int main(int count, char** words) try {
  orrery::run_cases(count, words);
  return 0;
} catch (const std::exception& fault) {
  std::fprintf(stderr, "error: %s\n", fault.what());
  return 1;
}
