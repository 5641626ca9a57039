#pragma once

#include <cstdint>

namespace orrery {

/// Chakra's node types, with the numbers of its schema.
enum class NodeType : std::uint8_t { invalid, metadata, load, store, compute, send, receive, collective };

}  // namespace orrery
