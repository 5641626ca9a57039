#include "network/packet/transports/uet/entropy.h"

#include <algorithm>
#include <utility>

#include "support/random.h"

namespace orrery::uet {

std::uint16_t EntropyPicker::next(const PacketConfig& packets) {
  switch (packets.balancing) {
    case Balancing::oblivious:
      return walk(packets.entropies);
    case Balancing::reps:
      return recycle(packets.entropies);
    case Balancing::mixed:
      if (tables_.exists() && !tables_->good.empty()) return tables_->good.pop();
      [[fallthrough]];
    case Balancing::bitmap:
      return walk_past_penalties(packets.entropies);
    case Balancing::ecmp:
      return 0;
    default:
      return draw(Packet::max_entropies);
  }
}

std::uint16_t EntropyPicker::draw(std::uint32_t values) {
  return static_cast<std::uint16_t>(scramble(draws_ += golden_step) & (values - 1));
}

std::uint16_t EntropyPicker::walk(std::uint32_t values) {
  if (step_ == 0) mask_ = draw(values);
  return std::exchange(step_, (step_ + 1) & (values - 1)) ^ mask_;
}

// Only the first value that is skipped is forgiven a little.
std::uint16_t EntropyPicker::walk_past_penalties(std::uint32_t values) {
  std::uint16_t value = walk(values);
  if (!tables_.exists() || tables_->penalties.empty()) return value;
  std::vector<std::uint8_t>& penalties = tables_->penalties;
  if (penalties[value] == 0) return value;
  --penalties[value];
  std::uint32_t steps = 0;
  do {
    value = walk(values);
  } while (penalties[value] > 0 && ++steps < values);
  return value;
}

std::uint16_t EntropyPicker::recycle(std::uint32_t values) {
  if (draws_left_ > 0) {
    --draws_left_;
  } else if (frozen_until_ != Instant::never() && filled_ > 0) {
    step_ = (step_ + 1) % filled_;
    return ring_[step_];
  } else if (fresh_ > 0) {
    return ring_[(head_ + ring_size - fresh_--) % ring_size];
  }
  return draw(values);
}

void EntropyPicker::learn(const PacketConfig& packets, std::uint16_t value, Feedback feedback, Instant now,
                          Duration freeze) {
  constexpr std::array<std::uint8_t, 4> penalty_of = {0, 1, 4, 15};
  if (packets.balancing == Balancing::reps) return learn_by_reps(value, feedback, now, freeze);
  if (!packets.steers_by_feedback()) return;
  if (feedback != Feedback::good) {
    tables_->penalties.resize(packets.entropies);
    std::uint8_t& penalty = tables_->penalties[value];
    penalty =
        std::min<std::uint8_t>(penalty + penalty_of[static_cast<std::size_t>(feedback)], penalty_of.back());
  } else if (packets.balancing == Balancing::mixed) {
    tables_->good.push(value);
  }
}

void EntropyPicker::learn_by_reps(std::uint16_t value, Feedback feedback, Instant now, Duration freeze) {
  constexpr std::uint8_t draws_after_freeze = 16;
  if (feedback == Feedback::timeout && frozen_until_ == Instant::never() && draws_left_ == 0)
    frozen_until_ = now + freeze;
  if (now > frozen_until_) {
    frozen_until_ = Instant::never();
    head_ = fresh_ = filled_ = 0;
    draws_left_ = draws_after_freeze;
  }
  if (feedback != Feedback::good) return;
  ring_[std::exchange(head_, (head_ + 1) % ring_size)] = value;
  fresh_ = std::min<std::uint8_t>(fresh_ + 1, ring_size);
  filled_ = std::min<std::uint8_t>(filled_ + 1, ring_size);
}

void EntropyPicker::transfer(StateArchive& archive) {
  archive.field("draws", draws_)
      .field("step", step_)
      .field("mask", mask_)
      .field("head", head_)
      .field("fresh", fresh_)
      .field("filled", filled_)
      .field("draws_left", draws_left_)
      .field("ring", ring_)
      .field("frozen_until", frozen_until_);
  archive.group_if(tables_.exists(), "tables",
                   [&] { archive.field("penalties", tables_->penalties).field("good", tables_->good); });
}

}  // namespace orrery::uet
