#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "engine/state_archive.h"

namespace orrery {

/// One NPU's detached collectives that are under way, oldest first.
class DetachedCollectives {
 public:
  /// Numbers are used again after this many, which is no fewer than the steps of a job or the
  /// operations of a step.
  static constexpr std::uint32_t numbers = 1U << 24;

  struct Running {
    std::uint32_t step = 0;
    /// Of its instruction.
    std::uint32_t position = 0;
    std::int32_t awaited_as = 0;
    /// Its place in the NPU's timeline.
    std::uint32_t entry = 0;
    std::uint32_t number = 0;
    /// Its messages have all arrived.
    bool is_delayed = false;

    void transfer(StateArchive& archive) {
      archive.field("step", step)
          .field("position", position)
          .field("awaited_as", awaited_as)
          .field("entry", entry)
          .field("number", number)
          .field("is_delayed", is_delayed);
    }
  };

  /// Gives it a number.
  const Running& add(Running running) {
    running.number = running_.empty() ? 0 : (running_.back().number + 1) % numbers;
    return running_.emplace_back(running);
  }
  Running& operator[](std::uint32_t number) { return *find(number); }
  void remove(std::uint32_t number) { running_.erase(find(number)); }

  [[nodiscard]] const std::vector<Running>& all() const { return running_; }
  [[nodiscard]] bool has(std::int32_t awaited_as) const {
    return std::ranges::find(running_, awaited_as, &Running::awaited_as) != running_.end();
  }
  [[nodiscard]] bool is_sending(std::uint32_t entry) const {
    return std::ranges::any_of(running_,
                               [&](const Running& one) { return one.entry == entry && !one.is_delayed; });
  }

  void transfer(StateArchive& archive) { archive.field("running", running_); }

 private:
  std::vector<Running>::iterator find(std::uint32_t number) {
    const auto since_oldest = [oldest = running_[0].number](std::uint32_t own) {
      return (own - oldest) % numbers;
    };
    return std::ranges::lower_bound(running_, since_oldest(number), {},
                                    [&](const Running& one) { return since_oldest(one.number); });
  }

  std::vector<Running> running_;
};

}  // namespace orrery
