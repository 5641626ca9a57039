#include "system/system_config.h"

#include "support/error.h"

namespace orrery {

Bytes SystemConfig::scaled(Bytes bytes) const {
  const double result = static_cast<double>(bytes) * communication_scale;
  if (result > static_cast<double>(max_transfer_bytes))
    throw InputError({"--comm-scale"}, "takes a size past the limit of 1 PiB; lower it");
  return static_cast<Bytes>(result);
}

}  // namespace orrery
