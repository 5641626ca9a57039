#include "network/network_description.h"

#include "engine/support/error.h"
#include "engine/support/text.h"
#include "network/analytical/analytical_backend.h"
#include "network/congestion/congestion_backend.h"

namespace orrery {

std::vector<std::string> backend_names() { return {"analytical", "congestion"}; }

std::unique_ptr<Topology> make_topology(const NetworkDescription& description) {
  return std::make_unique<DimensionTopology>(description.dimensions);
}

std::unique_ptr<NetworkBackend> make_backend(const NetworkDescription& description, const Topology& topology,
                                             Engine& engine) {
  if (description.backend == "congestion") return std::make_unique<CongestionBackend>(engine, topology);
  if (description.backend == "analytical") {
    return std::make_unique<AnalyticalBackend>(engine, dynamic_cast<const DimensionTopology&>(topology));
  }
  throw InputError({"--backend"},
                   in_quotes(description.backend) + " is unknown; give analytical or congestion");
}

}  // namespace orrery
