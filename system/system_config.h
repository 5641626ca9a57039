#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "support/fields.h"
#include "support/text/key_table.h"
#include "system/automatic/nccl/nccl_constants.h"
#include "system/collective.h"
#include "system/collectives/custom/custom_algorithm.h"
#include "system/memory/remote_memory.h"
#include "system/streams/protocols.h"

namespace orrery {

/// The topic of the warning that an algorithm list leaves dimensions out.
inline constexpr const char* short_list_topic = "short algorithm list";

enum class SchedulingPolicy : std::uint8_t { lifo, fifo, explicit_priority };

/// The order in which a queue admits phases. `arrival` is ASTRA-sim's order, and can deadlock.
/// `fixed` cannot, because it is the same on all members of a communicator: by collective, then
/// phase, then chunk. `automatic` uses `arrival`, and restarts the run with `fixed` if that
/// deadlocks.
enum class Admission : std::uint8_t { automatic, arrival, fixed };

/// The LogGP parameters of the bus between an NPU and its network adapter.
struct BusConfig {
  bool is_modelled{};
  double latency_ns{};
  double overhead_ns{};
  double gap_ns{};
  double ns_per_byte{};
  double reduction_delay_ns{};
};

/// The settings of the system layer: ASTRA-sim's system file, and the related command-line flags.
struct SystemConfig {
  static constexpr std::uint32_t max_splits = 1U << 16;
  static constexpr std::uint32_t max_queues = 256;

  SystemConfig() { keys().apply_defaults(); }

  SchedulingPolicy policy{};
  double endpoint_delay_ns{};
  std::uint32_t active_chunks{};
  std::uint32_t splits{};
  /// Indexed by kind of collective, then by dimension.
  std::array<std::vector<AlgorithmChoice>, collective_names.size()> algorithms;
  /// ASTRA-sim's `localBWAware` optimisation.
  bool hierarchical_all_reduce{};
  /// The local memory bandwidth. At 0, reductions take no time.
  double local_memory_gb_per_s = 0;
  bool roofline{};
  double peak_tflops = 0;
  CustomAlgorithms custom;
  bool smallest_chunk_first{};
  /// Themis: each chunk takes the dimensions in the order that evens out their load.
  bool balance_dimensions{};
  Admission admission{};
  BusConfig bus;
  RemoteMemoryConfig remote_memory;

  std::uint32_t communication_slots{};
  bool keep_stream_order{};
  bool replay_only{};
  bool record_timeline{};
  /// Inclusive ranges of the NPUs that record a timeline; empty means all.
  std::vector<std::pair<NpuId, NpuId>> timeline_npus;
  bool track_memory{};
  /// The path prefix of the memory traces; if empty, none is written.
  std::string memory_trace_prefix;

  std::uint32_t queues_per_dimension = 1;
  bool rendezvous = false;
  double injection_scale = 1;
  double compute_scale = 1;
  double communication_scale = 1;

  bool offloads_to_nic{};
  Compression compression;
  /// Indexed by kind of collective, each list in order of preference.
  std::array<std::vector<Protocol>, collective_names.size()> protocols;
  /// From a profile; at most one.
  std::vector<NcclConstants> across_servers;

  /// A size under `--comm-scale`. Throws InputError if that is too large.
  [[nodiscard]] Bytes scaled(Bytes bytes) const;

  [[nodiscard]] bool records_timeline_of(NpuId npu) const {
    const auto holds = [&](const auto& range) { return range.first <= npu && npu <= range.second; };
    return record_timeline && (timeline_npus.empty() || std::ranges::any_of(timeline_npus, holds));
  }

  /// Whether `test` holds for any algorithm that the system's list or a protocol names for `kind`.
  [[nodiscard]] bool may_choose(CollectiveKind kind, auto test) const {
    return std::ranges::any_of(algorithms_for(kind), test) ||
           std::ranges::any_of(protocols[static_cast<std::size_t>(kind)], [&](const Protocol& protocol) {
             return std::ranges::any_of(protocol.algorithms, test);
           });
  }

  /// The same for any kind.
  [[nodiscard]] bool may_choose(auto test) const {
    for (std::size_t kind = 0; kind < collective_names.size(); ++kind) {
      if (may_choose(static_cast<CollectiveKind>(kind), test)) return true;
    }
    return false;
  }

  /// Whether a profile says how NCCL runs collectives across servers, with or without `auto`.
  [[nodiscard]] bool always_follows_nccl() const {
    return !across_servers.empty() && !across_servers[0].needs_auto;
  }

  /// Whether the settings name an in-network algorithm.
  [[nodiscard]] bool may_use_switches() const;

  [[nodiscard]] const std::vector<AlgorithmChoice>& algorithms_for(CollectiveKind kind) const {
    return algorithms[static_cast<std::size_t>(kind)];
  }

  /// The keys of ASTRA-sim's system file, for a network of `dimensions` dimensions. The keys that
  /// name custom algorithms are declared beside their readers.
  KeyTable keys(std::size_t dimensions = 0);
  void serialize(auto& archive, unsigned /*version*/) { keys().carry(archive); }
};

}  // namespace orrery
