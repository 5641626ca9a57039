#include "engine/sync/window_exchange.h"

#include <mpi.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <numeric>

#include "engine/sync/mpi_tags.h"

namespace orrery {
namespace {

/// With a vote, this many events stay within the 4 KiB that Open MPI sends over shared memory without waiting
/// for the receiver. A batch this small goes inside the first round's message, if that has its addressee.
constexpr std::size_t most_enclosed = 56;

/// A small batch goes in messages that need no handshake. The limit for a large one keeps the receive buffer
/// in the CPU cache, and the byte count within MPI's 32 bits.
std::size_t events_per_message(std::size_t batch) {
  return batch <= 8 * most_enclosed ? most_enclosed : 8192;
}

template <class Item>
constexpr std::size_t words_per = sizeof(Item) / sizeof(std::int64_t);

template <class Item>
void append_words(std::vector<std::int64_t>& words, std::span<const Item> items) {
  const std::size_t at = words.size();
  words.resize(at + items.size() * words_per<Item>);
  if (!items.empty()) std::memcpy(&words[at], items.data(), items.size_bytes());
}

template <class Item>
const std::int64_t* take_items(const std::int64_t* words, std::size_t count, std::vector<Item>& items) {
  if (count == 0) return words;
  items.resize(items.size() + count);
  std::memcpy(static_cast<void*>(&items[items.size() - count]), words, count * sizeof(Item));
  return words + count * words_per<Item>;
}

}  // namespace

struct WindowExchange::Requests {
  /// The receive and the send of the round under way.
  std::array<MPI_Request, 2> round{};
  std::vector<MPI_Request> batches;
};

WindowExchange::WindowExchange(const Ranks& ranks)
    : own_rank_(ranks.rank()), outboxes_(ranks.size()), requests_(std::make_unique<Requests>()) {
  include_all_ranks();
}

void WindowExchange::include_all_ranks() {
  std::vector<int> all(outboxes_.size());
  std::iota(all.begin(), all.end(), 0);
  set_circle(std::move(all));
}

WindowExchange::~WindowExchange() = default;

void WindowExchange::set_circle(std::vector<int> circle) {
  circle_ = std::move(circle);
  place_of_rank_.assign(outboxes_.size(), -1);
  for (int place = 0; place < circle_size(); ++place) place_of_rank_[circle_[place]] = place;
}

void WindowExchange::begin(std::vector<std::int64_t>& vote) {
  vote_ = &vote;
  distance_ = 1;
  if (circle_size() == 1) return;
  const int partner = circle_[(place_of_rank_[own_rank_] + 1) % circle_size()];
  std::vector<Event>& for_partner = outboxes_[partner];
  for (const int rank : addressees_) {
    events_sent_ += outboxes_[rank].size();
    if (rank != partner || for_partner.size() > most_enclosed) send_batch(rank);
  }
  begin_round(for_partner);
  for_partner.clear();
  addressees_.clear();
  earliest_unsent_ = Instant::never();
}

void WindowExchange::send_batch(int rank) {
  if (batches_sent_ == sent_.size()) sent_.emplace_back();
  std::vector<Event>& batch = sent_[batches_sent_++];
  batch.clear();
  batch.swap(outboxes_[rank]);
  const std::size_t each = events_per_message(batch.size());
  for (std::size_t at = 0; at < batch.size(); at += each) {
    const std::size_t bytes = std::min(each, batch.size() - at) * sizeof(Event);
    MPI_Isend(&batch[at], static_cast<int>(bytes), MPI_BYTE, rank, mpi_tags::batch, MPI_COMM_WORLD,
              &requests_->batches.emplace_back());
  }
  held_.push_back({own_rank_, place_of_rank_[rank], static_cast<std::int64_t>(batch.size())});
}

// A round's message is the vote, the numbers of notices and of enclosed events, and then those. A notice is
// forwarded if the bit `distance_` is set in its remaining distance round the circle, so after the last round
// every notice is at its addressee. A rank never holds more than one for each distance.
void WindowExchange::begin_round(std::span<const Event> enclosed) {
  const int size = circle_size();
  const int self = place_of_rank_[own_rank_];
  const auto stays = [&](const Notice& notice) {
    return ((notice.to - self + size) % size & distance_) == 0;
  };
  const std::span<const Notice> forwarded(std::partition(held_.begin(), held_.end(), stays), held_.end());
  outgoing_ = *vote_;
  outgoing_.push_back(std::ssize(forwarded) << 32 | std::ssize(enclosed));
  append_words(outgoing_, forwarded);
  append_words(outgoing_, enclosed);
  held_.resize(held_.size() - forwarded.size());

  incoming_.resize(vote_->size() + 1 + circle_.size() * words_per<Notice> + most_enclosed * words_per<Event>);
  MPI_Isend(outgoing_.data(), static_cast<int>(outgoing_.size()), MPI_INT64_T,
            circle_[(self + distance_) % size], mpi_tags::vote, MPI_COMM_WORLD, &requests_->round[1]);
  MPI_Irecv(incoming_.data(), static_cast<int>(incoming_.size()), MPI_INT64_T,
            circle_[(self - distance_ + size) % size], mpi_tags::vote, MPI_COMM_WORLD,
            requests_->round.data());
}

void WindowExchange::end_round() {
  std::vector<std::int64_t>& vote = *vote_;
  for (std::size_t i = 0; i < vote.size(); ++i) vote[i] = std::max(vote[i], incoming_[i]);
  const std::int64_t counts = incoming_[vote.size()];
  const std::int64_t* events = take_items(&incoming_[vote.size() + 1], counts >> 32, held_);
  take_items(events, static_cast<std::uint32_t>(counts), enclosed_);
  distance_ *= 2;
  if (distance_ < circle_size()) begin_round({});
}

void WindowExchange::end_finished_rounds() {
  for (int is_done = 1; is_done != 0 && has_rounds_to_begin();) {
    MPI_Testall(2, requests_->round.data(), &is_done, MPI_STATUSES_IGNORE);
    if (is_done != 0) end_round();
  }
}

void WindowExchange::finish(const TakeEvents& take) {
  while (distance_ < circle_size()) {
    MPI_Waitall(2, requests_->round.data(), MPI_STATUSES_IGNORE);
    end_round();
  }
  if (!enclosed_.empty()) take(enclosed_);
  enclosed_.clear();
  for (const Notice& notice : held_) receive_batch(notice, take);
  held_.clear();
  if (batches_sent_ == 0) return;
  MPI_Waitall(static_cast<int>(requests_->batches.size()), requests_->batches.data(), MPI_STATUSES_IGNORE);
  requests_->batches.clear();
  batches_sent_ = 0;
}

// Each neighbour gets one message, even without events: the maxima, and then the events.
void WindowExchange::swap_with_neighbours(std::span<std::int64_t> maxima, const TakeEvents& take) {
  if (!neighbours_) return;
  for_neighbours_.resize(neighbours_->size());
  for (std::size_t i = 0; i < neighbours_->size(); ++i) {
    const int rank = (*neighbours_)[i];
    std::vector<std::int64_t>& words = for_neighbours_[i];
    words.assign(maxima.begin(), maxima.end());
    append_words<Event>(words, outboxes_[rank]);
    events_sent_ += outboxes_[rank].size();
    outboxes_[rank].clear();
    MPI_Isend(words.data(), static_cast<int>(words.size()), MPI_INT64_T, rank, mpi_tags::neighbour,
              MPI_COMM_WORLD, &requests_->batches.emplace_back());
  }
  addressees_.clear();
  earliest_unsent_ = Instant::never();
  for (const int rank : *neighbours_) {
    MPI_Status status;
    int words = 0;
    MPI_Probe(rank, mpi_tags::neighbour, MPI_COMM_WORLD, &status);
    MPI_Get_count(&status, MPI_INT64_T, &words);
    incoming_.resize(words);
    MPI_Recv(incoming_.data(), words, MPI_INT64_T, rank, mpi_tags::neighbour, MPI_COMM_WORLD,
             MPI_STATUS_IGNORE);
    for (std::size_t i = 0; i < maxima.size(); ++i) maxima[i] = std::max(maxima[i], incoming_[i]);
    take_items(incoming_.data() + maxima.size(), (words - maxima.size()) / words_per<Event>, enclosed_);
    take(enclosed_);
    enclosed_.clear();
  }
  MPI_Waitall(static_cast<int>(requests_->batches.size()), requests_->batches.data(), MPI_STATUSES_IGNORE);
  requests_->batches.clear();
}

void WindowExchange::receive_batch(const Notice& notice, const TakeEvents& take) {
  for (auto left = static_cast<std::size_t>(notice.events); left > 0;) {
    const std::size_t count = std::min(left, events_per_message(notice.events));
    if (inbox_.size() < count) inbox_.resize(count);
    MPI_Recv(inbox_.data(), static_cast<int>(count * sizeof(Event)), MPI_BYTE, notice.from, mpi_tags::batch,
             MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    take(std::span(inbox_).first(count));
    left -= count;
  }
}

}  // namespace orrery
