#pragma once

// The keys that topologies have in common.

#include <functional>
#include <string>

#include "network/topology/topology.h"
#include "support/text/key_table.h"

namespace orrery {

inline constexpr std::uint64_t max_links = std::uint64_t{1} << 28;
inline constexpr std::uint32_t max_parallel_links = 256;
inline constexpr std::size_t max_dimensions = 24;

/// The keys `bandwidth` and `latency`, both required.
KeyTable link_keys(LinkSpec& link);
/// The same keys as options, for one class of links. A value that is left out comes from `usual`.
KeyTable link_keys(LinkSpec& link, const std::function<LinkSpec()>& usual);
/// The key `links`: the number of parallel cables.
Key parallel_links_key(std::uint32_t& count, std::string meaning);

/// Raises the rate of `link` if `count` of its kind carry less than `bytes_per_ns`, and returns whether it
/// did.
bool raise_to_carry(LinkSpec& link, std::uint32_t count, double bytes_per_ns);

/// A required key whose value is a factor of the NPU count. `npus` returns the product of the
/// factors read so far, which is checked against the limit.
Key npu_factor_key(std::string name, std::uint32_t& count, std::function<std::uint64_t()> npus,
                   std::string meaning);
/// Reports an input error at `given` if `npus` exceeds `max_npus`.
void check_npu_limit(std::uint64_t npus, const Value& given);
/// Fails unless `list` has 1 to `max_dimensions` entries.
void check_dimension_count(const Value& list);
/// The sizes of a grid's dimensions, or of levels, whose product is a number of NPUs.
Format<std::vector<std::uint32_t>> dimension_sizes();

}  // namespace orrery
