#include "engine/window_exchange.h"

#include <mpi.h>

namespace orrery {
namespace {

constexpr int batch_tag = 2;
constexpr int vote_tag = 3;
/// Keeps the receive buffer in cache, and a count within MPI's 32 bits.
constexpr std::size_t events_per_message = 8192;

}  // namespace

WindowVote WindowExchange::exchange(WindowVote vote, EventQueue& queue) {
  if (ranks_.size() == 1) return vote;
  vote.next_time = std::min(vote.next_time, earliest_sent_);
  earliest_sent_ = Instant::never();

  thread_local std::vector<MPI_Request> sends;
  for (const int rank : addressees_) {
    const std::vector<Event>& outbox = outboxes_[rank];
    for (std::size_t at = 0; at < outbox.size(); at += events_per_message) {
      const std::size_t bytes = std::min(events_per_message, outbox.size() - at) * sizeof(Event);
      MPI_Isend(&outbox[at], static_cast<int>(bytes), MPI_BYTE, rank, batch_tag, MPI_COMM_WORLD,
                &sends.emplace_back());
    }
    held_.push_back({ranks_.rank(), rank, static_cast<std::int64_t>(outbox.size())});
    events_sent_ += outbox.size();
  }

  disseminate(vote);
  for (const Notice& notice : held_) receive_batch(notice, queue);
  held_.clear();

  MPI_Waitall(static_cast<int>(sends.size()), sends.data(), MPI_STATUSES_IGNORE);
  sends.clear();
  for (const int rank : addressees_) outboxes_[rank].clear();
  addressees_.clear();
  return vote;
}

void WindowExchange::disseminate(WindowVote& vote) {
  const int size = ranks_.size();
  const int self = ranks_.rank();
  for (int distance = 1; distance < size; distance *= 2) {
    // The vote travels as the first entry. A notice moves on if this bit of its remaining way is set.
    outgoing_.assign(1, {vote.failed ? 1 : 0, 0, vote.next_time.ps()});
    std::erase_if(held_, [&](const Notice& notice) {
      const bool moves = ((notice.to - self + size) % size & distance) != 0;
      if (moves) outgoing_.push_back(notice);
      return moves;
    });

    MPI_Request send{};
    MPI_Isend(outgoing_.data(), static_cast<int>(outgoing_.size() * sizeof(Notice)), MPI_BYTE,
              (self + distance) % size, vote_tag, MPI_COMM_WORLD, &send);
    MPI_Message message{};
    MPI_Status status;
    MPI_Mprobe((self - distance + size) % size, vote_tag, MPI_COMM_WORLD, &message, &status);
    int bytes = 0;
    MPI_Get_count(&status, MPI_BYTE, &bytes);
    incoming_.resize(static_cast<std::size_t>(bytes) / sizeof(Notice));
    MPI_Mrecv(incoming_.data(), bytes, MPI_BYTE, &message, MPI_STATUS_IGNORE);
    MPI_Wait(&send, MPI_STATUS_IGNORE);

    vote.failed = vote.failed || incoming_[0].from != 0;
    vote.next_time = std::min(vote.next_time, Instant::from_ps(incoming_[0].events));
    held_.insert(held_.end(), incoming_.begin() + 1, incoming_.end());
  }
}

void WindowExchange::receive_batch(const Notice& notice, EventQueue& queue) {
  for (auto left = static_cast<std::size_t>(notice.events); left > 0;) {
    const std::size_t count = std::min(left, events_per_message);
    if (inbox_.size() < count) inbox_.resize(count);
    MPI_Recv(inbox_.data(), static_cast<int>(count * sizeof(Event)), MPI_BYTE, notice.from, batch_tag,
             MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    for (const Event& event : std::span(inbox_).first(count)) queue.add(event.time) = event;
    left -= count;
  }
}

}  // namespace orrery
