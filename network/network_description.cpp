#include "network/network_description.h"

#include "support/text/text.h"

namespace orrery {

const Value* own_backend_options(const NetworkDescription& description) {
  for (const Value& options : description.backend_options) {
    if (folded(options.key()) == folded(description.backend)) return &options;
  }
  return nullptr;
}

Value backend_options_or_none(const NetworkDescription& description) {
  const Value* given = own_backend_options(description);
  return given != nullptr ? *given : parse_json("{}", "the network's '" + description.backend + "'");
}

std::vector<LogicalDimension> logical_dimensions(const NetworkDescription& description,
                                                 const Topology& topology) {
  std::vector<LogicalDimension> own = topology.logical_dimensions();
  if (description.levels.empty()) return own;
  // A user-defined level takes the bandwidth of the outermost topology level that its NPUs span.
  std::vector<LogicalDimension> given;
  std::uint64_t reach = 1;
  std::uint64_t covered = own[0].size;
  std::size_t outermost = 0;
  for (const std::uint32_t size : description.levels) {
    for (reach *= size; covered < reach && outermost + 1 < own.size();) covered *= own[++outermost].size;
    given.push_back({size, own[outermost].bytes_per_ns});
  }
  return given;
}

}  // namespace orrery
