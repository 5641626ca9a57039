#pragma once

#include <cstdint>
#include <string>

#include "system/automatic/wiring.h"
#include "system/collective.h"

namespace orrery {

// The tier of links to which communication is put down, as an index into `Wiring::tiers`.

/// The highest that a message crosses.
std::uint32_t tier_between(const Wiring& wiring, NpuId source, NpuId destination);
/// The highest that any message among `members` may cross.
std::uint32_t outermost_tier(const Wiring& wiring, const Members& members);
/// Of the links by which members leave their NPUs, those that set the bound of the wires; and of the tiers
/// behind these, the highest that the group crosses. `bytes` is as in a CollectiveRequest.
std::uint32_t tier_of_collective(const Wiring& wiring, const Members& members, CollectiveKind kind,
                                 Bytes bytes);

std::string name_of_tier(const Wiring& wiring, std::uint32_t tier);

}  // namespace orrery
