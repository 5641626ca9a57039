#pragma once

#include "network/packet/packet_config.h"

namespace orrery {

/// The keys of `network.packet` for buffers, PFC, ECN, trimming and the control class. They must be read
/// after those of the transport.
KeyTable switch_keys(PacketConfig& config, bool has_cyclic_routes);

/// Whether any sender slows down for ECN marks.
bool heeds_marks(const PacketConfig& config);
/// These refuse the key `given` under a transport that cannot use it.
void require_ultra_ethernet(const PacketConfig& config, const Value& given);
void require_acknowledgements(const PacketConfig& config, const Value& given);

}  // namespace orrery
