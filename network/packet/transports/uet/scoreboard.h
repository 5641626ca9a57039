#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <queue>
#include <utility>
#include <vector>

#include "engine/state_archive.h"
#include "engine/time.h"
#include "support/fifo.h"

namespace orrery::uet {

/// A sender's record of each packet from the first that is not acknowledged to the latest that is new.
class Scoreboard {
 public:
  /// `outstanding`: sent, and neither acknowledged nor given up. `lost`: waiting to be sent again.
  enum class State : std::uint8_t { acknowledged, outstanding, lost };

  /// Starts again, and keeps the memory.
  void clear();

  [[nodiscard]] std::uint32_t first_open() const { return first_open_; }
  [[nodiscard]] std::uint32_t next_new() const { return next_new_; }
  [[nodiscard]] std::uint32_t lost_count() const { return lost_count_; }
  [[nodiscard]] State state_of(std::int64_t psn) const {
    return psn < first_open_ || psn >= next_new_ ? State::acknowledged : static_cast<State>(at(psn).state);
  }
  /// These two are for an outstanding packet. Sendings are counted up to 3.
  [[nodiscard]] Duration age_of(std::uint32_t psn, Instant now) const {
    return Duration::from_ps(static_cast<std::int64_t>((now.ps() - std::uint64_t{at(psn).sent}) & time_mask));
  }
  [[nodiscard]] std::uint32_t sendings_of(std::uint32_t psn) const { return at(psn).sendings; }

  /// The lowest lost PSN, or else `next_new`.
  [[nodiscard]] std::uint32_t next_to_send() const { return lost_count_ > 0 ? lost_.top() : next_new_; }
  /// Sends that packet.
  void send(Instant now) {
    if (lost_count_ > 0) return send_again(now);
    if (next_new_ - first_open_ == records_.size()) grow();
    at(next_new_++) = {now.ps() & time_mask, 1, static_cast<std::uint64_t>(State::outstanding)};
  }
  /// The packet must be outstanding.
  void give_up(std::uint32_t psn);

  /// These call `withdraw` with each packet that was waiting to be sent again.
  void acknowledge(std::int64_t psn, const auto& withdraw) {
    const State state = state_of(psn);
    if (state == State::acknowledged) return;
    at(psn).state = static_cast<std::uint64_t>(State::acknowledged);
    if (state != State::lost) return;
    --lost_count_;
    drop_stale_losses();
    withdraw(static_cast<std::uint32_t>(psn));
  }
  void acknowledge_below(std::uint32_t end, const auto& withdraw) {
    for (; lost_count_ > 0 && lost_.top() < end;) acknowledge(lost_.top(), withdraw);
    if (end > first_open_) first_open_ = end;
  }

  /// The outstanding packet that was sent longest ago.
  std::optional<std::uint32_t> oldest(Instant now);

  void transfer(StateArchive& archive);

 private:
  /// Times wrap after 13 days, and only their differences are used.
  static constexpr std::uint64_t time_mask = (std::uint64_t{1} << 60) - 1;

  struct Record {
    std::uint64_t sent : 60;
    std::uint64_t sendings : 2;
    std::uint64_t state : 2;
  };

  Record& at(std::int64_t psn) { return records_[psn & (records_.size() - 1)]; }
  [[nodiscard]] const Record& at(std::int64_t psn) const { return records_[psn & (records_.size() - 1)]; }
  void grow();
  void send_again(Instant now);
  void drop_stale_losses();

  /// A ring whose size is a power of two.
  std::vector<Record> records_;
  std::uint32_t first_open_ = 0;
  std::uint32_t next_new_ = 0;
  std::uint32_t lost_count_ = 0;
  /// No packet below it is outstanding from its first sending. First sendings are in the order of their PSNs.
  std::uint32_t oldest_original_ = 0;
  /// The top one is lost, but others may have been acknowledged since.
  std::priority_queue<std::uint32_t, std::vector<std::uint32_t>, std::greater<>> lost_;
  /// Later sendings in their order, with their times. Some are out of date.
  Fifo<std::pair<std::uint32_t, Instant>> repeats_;
};

}  // namespace orrery::uet
