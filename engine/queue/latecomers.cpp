#include "engine/queue/latecomers.h"

#include <algorithm>

namespace orrery {
namespace {

constexpr auto follows = [](const Event* a, const Event* b) { return precedes(*b, *a); };

}  // namespace

[[gnu::noinline]] void Latecomers::settle_out_of_order() {
  for (std::uint64_t place = settled_; place != end_; ++place) {
    if (precedes(at(place), at(settled_ - 1))) {
      push_heap(at(place));
    } else {
      at(settled_++) = at(place);
    }
  }
  end_ = settled_;
}

[[gnu::noinline]] void Latecomers::make_room() {
  settle();
  if (has_room()) return;
  settled_ = --end_;
  push_heap(at(end_));
}

void Latecomers::push_heap(const Event& event) {
  if (spare_.empty()) spare_.push_back(&storage_.emplace_back());
  *spare_.back() = event;
  heap_.push_back(spare_.back());
  spare_.pop_back();
  std::ranges::push_heap(heap_, follows);
}

[[gnu::noinline]] void Latecomers::pop_heap() {
  std::ranges::pop_heap(heap_, follows);
  heap_.pop_back();
}

}  // namespace orrery
