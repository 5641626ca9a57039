#pragma once

#include <cstdint>

#include "network/packet/transports/transport_registry.h"

namespace orrery {

/// How long a sender goes on repeating to no effect, so that no run lasts for ever.
class Patience {
 public:
  explicit Patience(const TransportSite& site);

  /// Whether a message is to be abandoned after so many timeouts in a row. That is only for background
  /// traffic: for any other it throws an Error that names the flow.
  [[nodiscard]] bool gives_up(const Message& message, std::uint32_t timeouts) const;

 private:
  std::uint32_t most_timeouts_;
  bool has_recurring_faults_;
  bool has_job_classes_;
};

}  // namespace orrery
