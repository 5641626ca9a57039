#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "network/network_backend.h"
#include "network/topology/dimension_topology.h"

namespace orrery {

inline constexpr std::size_t max_dimensions = 24;

/// A network as its input file gives it.
struct NetworkDescription {
  std::string backend = "analytical";
  std::vector<Dimension> dimensions;

  void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, backend, dimensions); }
};

std::vector<std::string> backend_names();

std::unique_ptr<Topology> make_topology(const NetworkDescription& description);

/// `topology` must outlive the backend.
std::unique_ptr<NetworkBackend> make_backend(const NetworkDescription& description, const Topology& topology,
                                             Engine& engine);

}  // namespace orrery
