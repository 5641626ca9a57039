// What a Model puts into a checkpoint.
#include "partitions/model.h"

namespace orrery {

void Model::transfer(StateArchive& archive, NodeId node) {
  network_->transfer(archive, node);
  system_->transfer_shared(archive, node);
  if (topology_->is_switch(node)) return;
  send_times_->transfer(archive, node);
  if (mice_) mice_->transfer(archive, node);
  Program* program = programs_[ownership_->slot_of(node)];
  if (program == nullptr) return;
  program->transfer(archive);
  program->sys().transfer(archive, [&](std::uint32_t ticket) { return program->request_for(ticket); });
}

void Model::transfer_sums(StateArchive& archive) {
  network_->transfer_sums(archive);
  system_->transfer_sums(archive);
}

void Model::transfer_records(StateArchive& archive) {
  network_->transfer_records(archive);
  for (const auto& job : jobs_) job->transfer_records(archive);
}

}  // namespace orrery
