#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "engine/sync/ranks.h"

namespace orrery {

/// The CRC-32 of `bytes`, or of them and all before them, given the checksum of those.
std::uint32_t checksum_of(std::string_view bytes, std::uint32_t of_those_before = 0);

/// A CRC is linear: that of a whole is the exclusive or of a term for each of its parts.
std::uint32_t checksum_term(std::uint32_t of_part, std::uint64_t bytes_after);

/// The CRC-32 of the file; nothing if it cannot be read.
std::optional<std::uint32_t> checksum_of_file(const std::string& path);

/// Collective. The CRC-32 of the first `size` bytes of the file, of which each rank reads an equal
/// part; nothing if a rank cannot.
std::optional<std::uint32_t> checksum_in_parts(const Ranks& ranks, const std::string& path,
                                               std::uint64_t size);

}  // namespace orrery
