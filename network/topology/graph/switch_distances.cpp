#include "network/topology/graph/switch_distances.h"

#include <algorithm>
#include <map>
#include <utility>

#include "support/shared_words.h"

namespace orrery {
namespace {

std::vector<std::uint32_t> sorted_and_distinct(std::vector<std::uint32_t> numbers) {
  std::ranges::sort(numbers);
  numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
  return numbers;
}

}  // namespace

std::vector<std::uint32_t> SwitchDistances::find_groups(
    std::uint32_t switches, const std::function<std::vector<std::uint32_t>(std::uint32_t)>& neighbours_of) {
  std::map<std::vector<std::uint32_t>, std::uint32_t> groups;
  std::vector<std::uint32_t> group_of;
  std::vector<std::uint32_t> first_members;
  for (std::uint32_t number = 0; number < switches; ++number) {
    const auto [found, is_new] =
        groups.try_emplace(sorted_and_distinct(neighbours_of(number)), groups.size());
    group_of.push_back(found->second);
    if (is_new) first_members.push_back(number);
  }
  std::vector<std::uint32_t> first_neighbour = {0};
  std::vector<std::uint32_t> all_neighbours;
  for (const std::uint32_t member : first_members) {
    std::vector<std::uint32_t> neighbours = neighbours_of(member);
    for (std::uint32_t& neighbour : neighbours) neighbour = group_of[neighbour];
    std::ranges::copy(sorted_and_distinct(std::move(neighbours)), std::back_inserter(all_neighbours));
    first_neighbour.push_back(static_cast<std::uint32_t>(all_neighbours.size()));
  }
  std::vector<std::uint32_t> tables;
  for (const auto* table : {&group_of, &first_neighbour, &all_neighbours}) append_table(tables, *table);
  return tables;
}

SwitchDistances::SwitchDistances(std::span<const std::uint32_t> tables, std::size_t most_row_bytes) {
  for (auto* table : {&group_of_, &first_neighbour_, &neighbours_}) *table = take_table(tables);
  const std::size_t groups = first_neighbour_.size() - 1;
  rows_.resize(groups);
  search_costs_.resize(groups);
  outward_.hops.assign(groups, unreachable);
  inward_.hops.assign(groups, unreachable);
  most_rows_ = most_row_bytes / sizeof(std::uint16_t) / std::max<std::size_t>(groups, 1);
}

void SwitchDistances::Wave::reach(std::uint32_t group) {
  if (hops[group] <= radius) return;
  hops[group] = radius;
  reached.push_back(group);
}

void SwitchDistances::Wave::clear() {
  for (const std::uint32_t group : reached) hops[group] = unreachable;
  reached.clear();
  rim_start = 0;
  radius = 0;
}

void SwitchDistances::widen(Wave& wave) {
  const std::size_t start = std::exchange(wave.rim_start, wave.reached.size());
  ++wave.radius;
  for (std::size_t i = start; i < wave.rim_start; ++i) {
    const std::span<const std::uint32_t> neighbours = beside(wave.reached[i]);
    links_followed_ += neighbours.size();
    for (const std::uint32_t neighbour : neighbours) wave.reach(neighbour);
  }
}

const std::vector<std::uint16_t>& SwitchDistances::hops_to(std::uint32_t group) {
  inward_.clear();
  inward_.reach(group);
  while (!inward_.rim().empty()) widen(inward_);
  return inward_.hops;
}

void SwitchDistances::keep_row(std::uint32_t group) {
  if (kept_.size() == most_rows_) {
    rows_[group].swap(rows_[kept_.front()]);
    kept_.pop_front();
  }
  rows_[group] = hops_to(group);
  kept_.push_back(group);
  search_costs_[group] = 0;
}

void SwitchDistances::measure_nearest(std::span<Candidate> candidates, std::uint32_t target) {
  const std::uint32_t goal = group_of_[target];
  for (Candidate& candidate : candidates) {
    if (group_of_[candidate.peer] != goal) continue;
    candidate.hops = candidate.peer == target ? 0 : std::min(candidate.hops, hops_within(goal));
  }
  if (beside(goal).empty()) return;
  // Once the rows are full, a group displaces another only when its searches have cost a good part of
  // what a row does. So traffic to more destinations than there are rows does not make a row for each hop.
  const bool deserves_row =
      kept_.size() < most_rows_ || (most_rows_ > 0 && search_costs_[goal] > neighbours_.size() / 8);
  if (rows_[goal].empty() && deserves_row) keep_row(goal);
  const std::vector<std::uint16_t>& row = rows_[goal];
  if (row.empty()) {
    const std::uint64_t before = links_followed_;
    search_nearest(candidates, goal);
    search_costs_[goal] += links_followed_ - before;
    return;
  }
  for (Candidate& candidate : candidates) {
    if (const std::uint32_t group = group_of_[candidate.peer]; group != goal)
      candidate.hops = std::min(candidate.hops, row[group]);
  }
}

void SwitchDistances::trace_shortest_paths() {
  const int distance = outward_.radius + inward_.radius;
  while (inward_.radius < distance) {
    const int level = distance - inward_.radius++;
    const std::size_t start = std::exchange(inward_.rim_start, inward_.reached.size());
    for (std::size_t i = start; i < inward_.rim_start; ++i) {
      if (outward_.hops[inward_.reached[i]] != level) continue;
      for (const std::uint32_t neighbour : beside(inward_.reached[i])) {
        if (outward_.hops[neighbour] == level - 1) inward_.reach(neighbour);
      }
    }
  }
}

void SwitchDistances::search_nearest(std::span<Candidate> candidates, std::uint32_t goal) {
  inward_.clear();
  inward_.reach(goal);
  outward_.clear();
  for (const Candidate& candidate : candidates) {
    if (group_of_[candidate.peer] != goal) outward_.reach(group_of_[candidate.peer]);
  }
  for (bool have_met = false; !have_met;) {
    const bool goes_out = outward_.rim().size() < inward_.rim().size();
    Wave& wave = goes_out ? outward_ : inward_;
    const Wave& other = goes_out ? inward_ : outward_;
    if (wave.rim().empty()) return;
    widen(wave);
    have_met = std::ranges::any_of(wave.rim(),
                                   [&](std::uint32_t group) { return other.hops[group] != unreachable; });
  }
  trace_shortest_paths();
  for (Candidate& candidate : candidates) {
    if (const std::uint32_t group = group_of_[candidate.peer]; group != goal)
      candidate.hops = std::min(candidate.hops, inward_.hops[group]);
  }
}

std::uint16_t SwitchDistances::greatest_from(std::uint32_t start) {
  const std::uint32_t group = group_of_[start];
  if (beside(group).empty()) return 0;
  const std::vector<std::uint16_t>& hops = hops_to(group);
  const std::uint16_t to_other_groups = hops[inward_.reached.back()];
  return std::ranges::count(group_of_, group) > 1 ? std::max(to_other_groups, hops_within(group))
                                                  : to_other_groups;
}

}  // namespace orrery
