#include "network/packet/transports/uet/scoreboard.h"

#include <algorithm>

namespace orrery::uet {

void Scoreboard::clear() {
  first_open_ = next_new_ = lost_count_ = oldest_original_ = 0;
  lost_ = {};
  repeats_.clear();
}

[[gnu::noinline]] void Scoreboard::grow() {
  constexpr std::size_t least = 8;
  std::vector<Record> larger(std::max(2 * records_.size(), least));
  for (std::uint32_t psn = first_open_; psn < next_new_; ++psn) larger[psn & (larger.size() - 1)] = at(psn);
  records_ = std::move(larger);
}

[[gnu::noinline]] void Scoreboard::send_again(Instant now) {
  const std::uint32_t psn = lost_.top();
  Record& record = at(psn);
  record = {now.ps() & time_mask, std::min<std::uint64_t>(record.sendings + 1, 3),
            static_cast<std::uint64_t>(State::outstanding)};
  --lost_count_;
  drop_stale_losses();
  repeats_.push({psn, now});
}

[[gnu::noinline]] void Scoreboard::give_up(std::uint32_t psn) {
  at(psn).state = static_cast<std::uint64_t>(State::lost);
  ++lost_count_;
  lost_.push(psn);
}

[[gnu::noinline]] void Scoreboard::drop_stale_losses() {
  while (!lost_.empty() && state_of(lost_.top()) != State::lost) lost_.pop();
}

std::optional<std::uint32_t> Scoreboard::oldest(Instant now) {
  oldest_original_ = std::max(oldest_original_, first_open_);
  while (oldest_original_ < next_new_ &&
         (state_of(oldest_original_) != State::outstanding || sendings_of(oldest_original_) > 1))
    ++oldest_original_;
  const auto is_current = [&](const std::pair<std::uint32_t, Instant>& repeat) {
    return state_of(repeat.first) == State::outstanding && age_of(repeat.first, now) == now - repeat.second;
  };
  while (!repeats_.empty() && !is_current(repeats_.front())) repeats_.pop();

  const bool has_original = oldest_original_ < next_new_;
  if (repeats_.empty()) return has_original ? std::optional(oldest_original_) : std::nullopt;
  const std::uint32_t repeat = repeats_.front().first;
  return has_original && age_of(oldest_original_, now) > age_of(repeat, now) ? oldest_original_ : repeat;
}

void Scoreboard::transfer(StateArchive& archive) {
  archive.field("first_open", first_open_).field("repeats", repeats_);
  if (archive.is_restoring()) next_new_ = first_open_;
  archive.list("packets", next_new_ - first_open_, [&](std::size_t i) {
    if (archive.is_restoring()) send(Instant());
    Record& record = at(first_open_ + static_cast<std::int64_t>(i));
    record.sent = archive.pass("sent", std::uint64_t{record.sent});
    record.sendings = archive.pass("sendings", std::uint64_t{record.sendings});
    record.state = archive.pass("state", std::uint64_t{record.state});
  });
  for (std::uint32_t psn = first_open_; archive.is_restoring() && psn < next_new_; ++psn) {
    if (state_of(psn) == State::lost) give_up(psn);
  }
}

}  // namespace orrery::uet
