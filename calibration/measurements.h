#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "support/error.h"
#include "system/collective.h"

namespace orrery {

/// The time of one collective on real hardware.
struct Measurement {
  static constexpr std::uint32_t most_gpus = 1 << 20;
  static constexpr double most_bytes = 1e12;
  static constexpr double least_microseconds = 0.001;
  static constexpr double most_microseconds = 1e10;

  /// The GPU, and the NCCL version if a file has several for it. Only lower-case letters, digits
  /// and `-`.
  std::string machine;
  std::uint32_t servers = 1;
  std::uint32_t gpus = 2;
  CollectiveKind kind = CollectiveKind::all_reduce;
  /// The size as nccl-tests reports it: one member's whole buffer.
  Bytes bytes = 0;
  double nanoseconds = 0;
  /// The most GPUs that scale-up links join, if that is more than a server's; otherwise 0.
  std::uint32_t gpus_per_rack = 0;

  /// The scale-up domains that it ran on.
  [[nodiscard]] std::uint32_t domains() const {
    return gpus_per_rack > gpus / servers ? (gpus + gpus_per_rack - 1) / gpus_per_rack : servers;
  }

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, machine, servers, gpus, kind, bytes, nanoseconds, gpus_per_rack);
  }
};

/// What the user gives for runs that do not tell it themselves. Empty or 0 where nothing is given.
struct RunHints {
  std::string collective{};
  std::uint32_t gpus = 0;
  std::uint32_t nodes = 0;
  std::uint32_t gpus_per_node = 0;
  std::uint32_t gpus_per_domain = 0;

  /// The nodes that a run on this many GPUs is given; 0 for none.
  [[nodiscard]] std::uint32_t nodes_for(std::uint32_t run_gpus) const {
    return gpus_per_node > 0 ? (run_gpus + gpus_per_node - 1) / gpus_per_node : nodes;
  }
  [[nodiscard]] const char* option_for_nodes() const {
    return gpus_per_node > 0 ? "--gpus-per-node" : "--nodes";
  }
};

/// What was understood of one file.
struct FileReading {
  std::vector<Measurement> measurements;
  /// Lines for the user, who can tell from them whether the file was read as it was meant.
  std::vector<std::string> summary;
};

/// `text` in the letters that `Measurement::machine` allows.
std::string name_slug(std::string_view text);
/// The `Measurement::machine` of a model of GPU, which may be empty.
std::string machine_name(std::string_view gpu);

inline constexpr std::array fitted_kinds = {CollectiveKind::all_reduce, CollectiveKind::reduce_scatter,
                                            CollectiveKind::all_gather, CollectiveKind::all_to_all};

/// The collective that `name` spells in any usual way, if it is one that is fitted.
std::optional<CollectiveKind> fitted_kind(std::string_view name);
inline constexpr std::string_view fitted_kinds_text =
    "only all-reduce, reduce-scatter, all-gather and all-to-all are fitted";

/// Throws InputError unless the GPUs divide evenly among the nodes.
void require_equal_nodes(const Place& place, std::uint32_t gpus, std::uint32_t nodes);

}  // namespace orrery
