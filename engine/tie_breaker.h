#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "engine/event.h"

namespace orrery {

/// Sorts a few events fully.
void sort_few(std::span<const Event*> events);

/// Orders many simultaneous events in linear time, by sorting only those that share a target.
class TieBreaker {
 public:
  void order(std::span<const Event*> events);

 private:
  std::vector<std::uint32_t> latest_of_target_;
  std::vector<std::uint32_t> previous_of_target_;
};

}  // namespace orrery
