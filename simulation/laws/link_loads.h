#pragma once

#include <absl/container/btree_map.h>

#include <functional>

#include "partitions/model.h"

namespace orrery {

using BytesByNpu = absl::btree_map<NpuId, Bytes>;

/// A row of the table of links.
struct LinkLoad {
  NodeId node;
  Port port;
  Bytes bytes;
  std::int64_t busy_ns;
};

/// Collective. Calls `visit` on the root with each link that carried something, as the results will
/// report it. If `brought` is given, it gets this rank's part of the bytes on those links, by the NPU that
/// they lead to.
void for_each_link_load(const Model& model, const std::function<void(const LinkLoad&)>& visit,
                        BytesByNpu* brought = nullptr);

/// Such as "the link from leaf 0 to spine 1".
std::string name_of(const Topology& topology, const LinkLoad& link);

}  // namespace orrery
