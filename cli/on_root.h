#pragma once

#include "engine/sync/broadcast.h"
#include "engine/sync/ranks.h"

namespace orrery {

/// Collective. Only the root calls `act`, and all ranks throw if it fails.
template <class Act>
void on_root(const Ranks& ranks, const Act& act) {
  ranks.agree([&] {
    if (ranks.is_root()) act();
  });
}

/// Collective. Likewise, and all get what `make` returns.
template <class Make>
auto made_on_root(const Ranks& ranks, const Make& make) {
  decltype(make()) made{};
  on_root(ranks, [&] { made = make(); });
  broadcast(ranks, made);
  return made;
}

}  // namespace orrery
