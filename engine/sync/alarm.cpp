#include "engine/sync/alarm.h"

#include <mpi.h>

#include <algorithm>
#include <vector>

namespace orrery {
namespace {

constexpr int alarm_tag = 14;

}  // namespace

struct Alarm::Sends {
  std::int64_t ps = 0;
  std::vector<MPI_Request> requests;
};

Alarm::Alarm(const Ranks& ranks) : ranks_(ranks), sends_(std::make_unique<Sends>()) {}

Alarm::~Alarm() = default;

void Alarm::raise(Instant time) {
  sends_->ps = time.ps();
  for (int rank = 0; rank < ranks_.size(); ++rank) {
    if (rank != ranks_.rank())
      MPI_Isend(&sends_->ps, 1, MPI_INT64_T, rank, alarm_tag, MPI_COMM_WORLD,
                &sends_->requests.emplace_back());
  }
}

void Alarm::receive() {
  std::int64_t ps = 0;
  MPI_Recv(&ps, 1, MPI_INT64_T, MPI_ANY_SOURCE, alarm_tag, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  earliest_ = std::min(earliest_, Instant::from_ps(ps));
  ++heard_;
}

Instant Alarm::listen() {
  int has_come = 0;
  MPI_Iprobe(MPI_ANY_SOURCE, alarm_tag, MPI_COMM_WORLD, &has_come, MPI_STATUS_IGNORE);
  if (has_come != 0) receive();
  return earliest_;
}

void Alarm::clear() {
  const std::int64_t own = sends_->requests.empty() ? 0 : 1;
  for (const std::int64_t others = ranks_.sum(own) - own; heard_ < others;) receive();
  MPI_Waitall(static_cast<int>(sends_->requests.size()), sends_->requests.data(), MPI_STATUSES_IGNORE);
  sends_->requests.clear();
  heard_ = 0;
  earliest_ = Instant::never();
}

}  // namespace orrery
