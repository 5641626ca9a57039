#pragma once

#include <string_view>
#include <vector>

#include "workload/chakra/groups.h"

namespace orrery {

/// The process groups that PyTorch records in a metadata node's input values: JSON inside a Python list.
/// An empty list of ranks means all NPUs, and stays empty. Throws InputError, at `place`, if they make no
/// sense.
std::vector<GroupDefinition> read_metadata_groups(std::string_view values, const std::string& place,
                                                  std::uint32_t npus);

}  // namespace orrery
