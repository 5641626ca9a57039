#pragma once

#include <optional>

#include "workload/job_registry.h"
#include "workload/layers/layer_file.h"
#include "workload/script/script.h"

namespace orrery {

/// The name of the groups that span all of the network's dimensions but the first.
inline constexpr const char* other_dimensions = "other dimensions";

/// Whether the file's groups are named by their sizes in its header, rather than by the network's dimensions.
bool has_sized_groups(const LayerFile& file);

/// The groups in which a layer's collective runs; nothing if its parallelism gives it none. Throws InputError
/// if the job's NPUs do not divide into them.
std::optional<GroupShape> groups_of(const LayerFile& file, std::size_t layer, Layer::Stage stage,
                                    const JobOutline& job);

}  // namespace orrery
