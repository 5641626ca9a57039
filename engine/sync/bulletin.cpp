#include "engine/sync/bulletin.h"

#include <mpi.h>

#include <deque>
#include <vector>

#include "engine/sync/mpi_tags.h"

namespace orrery {

struct Bulletin::Sends {
  std::deque<std::string> notes;
  std::vector<MPI_Request> requests;

  void forget() {
    notes.clear();
    requests.clear();
  }
};

Bulletin::Bulletin(const Ranks& ranks, Subject subject)
    : ranks_(ranks),
      tag_(mpi_tags::first_bulletin + static_cast<int>(subject)),
      sends_(std::make_unique<Sends>()) {}

Bulletin::~Bulletin() = default;

void Bulletin::post(std::string note) {
  if (ranks_.size() == 1) return;
  int are_sent = 0;
  MPI_Testall(static_cast<int>(sends_->requests.size()), sends_->requests.data(), &are_sent,
              MPI_STATUSES_IGNORE);
  if (are_sent != 0) sends_->forget();
  ++posted_;
  const std::string& kept = sends_->notes.emplace_back(std::move(note));
  for (int rank = 0; rank < ranks_.size(); ++rank) {
    if (rank == ranks_.rank()) continue;
    MPI_Isend(kept.data(), static_cast<int>(kept.size()), MPI_CHAR, rank, tag_, MPI_COMM_WORLD,
              &sends_->requests.emplace_back());
  }
}

bool Bulletin::read_one(bool waits) {
  MPI_Status status;
  int has_come = 1;
  if (waits) {
    MPI_Probe(MPI_ANY_SOURCE, tag_, MPI_COMM_WORLD, &status);
  } else {
    MPI_Iprobe(MPI_ANY_SOURCE, tag_, MPI_COMM_WORLD, &has_come, &status);
  }
  if (has_come == 0) return false;
  int size = 0;
  MPI_Get_count(&status, MPI_CHAR, &size);
  std::string note(size, '\0');
  MPI_Recv(note.data(), size, MPI_CHAR, status.MPI_SOURCE, tag_, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  ++heard_;
  if (reader_) reader_(note);
  return true;
}

void Bulletin::read() {
  while (ranks_.size() > 1 && read_one(false)) continue;
}

void Bulletin::read_all() {
  if (ranks_.size() == 1) return;
  for (const std::int64_t of_others = ranks_.sum(posted_) - posted_; heard_ < of_others;) read_one(true);
  MPI_Waitall(static_cast<int>(sends_->requests.size()), sends_->requests.data(), MPI_STATUSES_IGNORE);
  sends_->forget();
  posted_ = heard_ = 0;
  // A rank that is still reading would count a new note in place of an old one.
  MPI_Barrier(MPI_COMM_WORLD);
}

}  // namespace orrery
