#pragma once

// Migration of checkpoint formats 1 to 3, which store the raw bytes of structs in a fixed order,
// inside Boost.Serialization archives. The old_* files describe those layouts, so they must not
// follow changes to the structs.

#include <string>

#include "simulation/checkpoints/checkpoint_file.h"
#include "simulation/checkpoints/record_shares.h"

namespace orrery {

class Model;

CheckpointHeader read_old_header(const std::string& block);

RecordShares share_out_old_block(const std::string& block, const Model& model);

/// Converts this rank's share of a block to named fields. The state of an externally registered
/// backend is restored into `model` directly, and left out of the result, because only that backend
/// knows its length.
std::string convert_old_block(const std::string& block, const CheckpointHeader& header, Model& model);

}  // namespace orrery
