#include "system/system_config.h"

#include "support/error.h"
#include "system/collectives/algorithm_registry.h"

namespace orrery {

Bytes SystemConfig::scaled(Bytes bytes) const {
  const double result = static_cast<double>(bytes) * communication_scale;
  if (result > static_cast<double>(max_transfer_bytes))
    throw InputError({"--comm-scale"}, "takes a size past the limit of 1 PiB; lower it");
  return static_cast<Bytes>(result);
}

bool SystemConfig::may_use_switches() const {
  return may_choose([](const AlgorithmChoice& choice) { return choice.name == in_network_name; });
}

}  // namespace orrery
