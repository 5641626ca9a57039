#pragma once

#include "network/packet/transports/transport_registry.h"

namespace orrery {

TransportType roce_type();
TransportType tcp_type();
TransportType datagram_type();
TransportType uet_type();

}  // namespace orrery
