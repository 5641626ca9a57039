#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "engine/sync/ranks.h"

namespace orrery {

std::uint32_t extend_checksum(std::uint32_t checksum, const void* data, std::size_t size);

/// The CRC-32 of the file; nothing if it cannot be read.
std::optional<std::uint32_t> checksum_of_file(const std::string& path);

/// Collective. The CRC-32 of the first `size` bytes of the file, of which each rank reads an equal
/// part; nothing if a rank cannot.
std::optional<std::uint32_t> checksum_in_parts(const Ranks& ranks, const std::string& path,
                                               std::uint64_t size);

}  // namespace orrery
