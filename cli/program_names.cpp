#include "cli/program_names.h"

#include <filesystem>

namespace orrery {

std::vector<std::string> words_implied_by(const std::string& program) {
  const std::string name = std::filesystem::path(program).filename();
  for (const auto& [known, backend] : {std::pair{"AstraSim_Analytical_Congestion_Unaware", "analytical"},
                                       {"AstraSim_Analytical_Congestion_Aware", "congestion"},
                                       {"AstraSimNetwork", "packet"}}) {
    // ns-3 adds its version and build profile, as in ns3.42-AstraSimNetwork-default.
    if (name.find(known) != std::string::npos)
      return {"run", "--backend", backend, "--log-format", "astra-sim"};
  }
  return {};
}

}  // namespace orrery
