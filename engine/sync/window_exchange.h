#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "engine/event.h"
#include "engine/sync/ranks.h"

namespace orrery {

/// The step between two windows: delivers the events that cross ranks, and reduces a vote, a few numbers from
/// each rank, to the greatest of each. It involves only a *circle*, the ranks that can reach each other.
///
/// Each outbox goes directly to its rank as one batch. The vote is reduced in ceil(log2(ranks)) rounds with
/// the pattern of a dissemination barrier (Hensgen, Finkel and Manber, 1988). The same messages route a
/// notice of each batch to its addressee. A rank thus learns whom to receive from without an all-to-all
/// exchange, whose cost would grow with the square of the ranks.
///
/// A rank may work between `begin` and `finish`. The events that it adds meanwhile go with the next exchange.
class WindowExchange {
 public:
  using TakeEvents = std::function<void(std::span<const Event>)>;

  /// The circle is all of `ranks` at first.
  explicit WindowExchange(const Ranks& ranks);
  ~WindowExchange();
  WindowExchange(const WindowExchange&) = delete;
  WindowExchange& operator=(const WindowExchange&) = delete;

  /// `circle` is in ascending order, has this rank, and is the same on all that it has.
  void set_circle(std::vector<int> circle);
  void include_all_ranks();
  [[nodiscard]] int circle_size() const { return static_cast<int>(circle_.size()); }
  /// The only ranks that this one sends to or gets events from. It must be among theirs.
  void set_neighbours(std::vector<int> neighbours) { neighbours_ = std::move(neighbours); }
  [[nodiscard]] bool knows_neighbours() const { return neighbours_.has_value(); }
  [[nodiscard]] bool reaches(int rank) const {
    return neighbours_ ? std::ranges::count(*neighbours_, rank) != 0 : place_of_rank_[rank] >= 0;
  }
  /// The messages of a vote that must follow each other.
  [[nodiscard]] std::uint64_t rounds_of_vote() const { return std::bit_width(circle_.size() - 1); }

  /// Returns space in the outbox for `rank`, for the caller to fill in with an event at `time`.
  Event& add(int rank, Instant time) {
    std::vector<Event>& outbox = outboxes_[rank];
    if (outbox.empty()) addressees_.push_back(rank);
    earliest_unsent_ = std::min(earliest_unsent_, time);
    return outbox.emplace_back();
  }
  /// The time of the earliest event in the outboxes.
  [[nodiscard]] Instant earliest_unsent() const { return earliest_unsent_; }

  /// Collective in the circle. Sends the outboxes and `vote`, which must stay untouched until `finish`.
  void begin(std::vector<std::int64_t>& vote);
  /// Passes on what has arrived, without waiting.
  void progress() {
    if (has_rounds_to_begin()) end_finished_rounds();
  }
  /// Returns once the vote holds the maxima, and `take` has had all events that were sent to this rank.
  void finish(const TakeEvents& take);
  /// Between two votes: swaps events with the neighbours, in one round, and raises `maxima` to theirs.
  void swap_with_neighbours(std::span<std::int64_t> maxima, const TakeEvents& take);

  [[nodiscard]] std::uint64_t events_sent() const { return events_sent_; }

 private:
  /// Tells the rank at place `to` of the circle that rank `from` has sent it a batch of this many events.
  struct Notice {
    std::int32_t from;
    std::int32_t to;
    std::int64_t events;
  };
  struct Requests;

  [[nodiscard]] bool has_rounds_to_begin() const { return distance_ <= (circle_size() - 1) / 2; }
  void end_finished_rounds();
  void send_batch(int rank);
  void begin_round(std::span<const Event> enclosed);
  void end_round();
  void receive_batch(const Notice& notice, const TakeEvents& take);

  int own_rank_;
  std::vector<int> circle_;
  /// Negative for a rank outside the circle.
  std::vector<int> place_of_rank_;
  std::optional<std::vector<int>> neighbours_;
  std::vector<std::vector<std::int64_t>> for_neighbours_;
  std::vector<std::vector<Event>> outboxes_;
  std::vector<int> addressees_;
  /// The batches of the exchange under way.
  std::vector<std::vector<Event>> sent_;
  std::size_t batches_sent_ = 0;
  std::vector<Event> inbox_;
  std::vector<Event> enclosed_;
  std::vector<Notice> held_;
  std::vector<std::int64_t>* vote_ = nullptr;
  /// Between the partners of the round under way; the circle's size or more once the last has ended.
  int distance_ = INT32_MAX;
  std::vector<std::int64_t> outgoing_;
  std::vector<std::int64_t> incoming_;
  std::unique_ptr<Requests> requests_;
  Instant earliest_unsent_ = Instant::never();
  std::uint64_t events_sent_ = 0;
};

}  // namespace orrery
