#pragma once

#include "partitions/model.h"
#include "simulation/checkpoints/checkpoint_file.h"

namespace orrery {

/// Collective. Saves `model`, whose engine must have stopped. `header` names the inputs of the run.
///
/// The engine stops with every event before one time handled, and none after it, so the state is
/// the same under any partition. It is saved as a record per node and per pending event, which is
/// why a run can be resumed on a different number of ranks.
void save_checkpoint(Model& model, CheckpointHeader header, const std::string& path);

/// Collective. Verifies the file's checksum, each rank a part of it, and returns its header on every rank.
CheckpointHeader read_checkpoint_header(const Ranks& ranks, const std::string& path);

/// Collective. Throws if an input file has changed since the checkpoint.
void require_same_inputs(const Ranks& ranks, const CheckpointHeader& header);

/// Collective. Restores the state into a newly built `model`, on any number of ranks. Each rank
/// reads an equal share of the blocks, and sends their records to the ranks that own them.
void restore_checkpoint(Model& model, const std::string& path);

}  // namespace orrery
