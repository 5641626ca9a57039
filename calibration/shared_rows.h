#pragma once

#include <cstddef>
#include <map>
#include <vector>

#include "engine/sync/broadcast.h"

namespace orrery {

/// Collective. The ranks take the numbers below `count` in turn, and all get the result of `work` for each.
template <class Result>
std::vector<Result> share_rows(const Ranks& ranks, std::size_t count, const auto& work) {
  using ByRow = std::map<std::size_t, Result>;
  ByRow by_row;
  ranks.agree([&] {
    for (std::size_t row = ranks.rank(); row < count; row += ranks.size()) by_row[row] = work(row);
  });
  merge_everywhere(ranks, by_row,
                   [](ByRow& all, const ByRow& more) { all.insert(more.begin(), more.end()); });
  std::vector<Result> results;
  results.reserve(count);
  for (const auto& [row, result] : by_row) results.push_back(result);
  return results;
}

}  // namespace orrery
