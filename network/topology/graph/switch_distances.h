#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <span>
#include <vector>

namespace orrery {

/// The hop counts between the switches of a graph, without a table of all pairs.
///
/// Switches with the same neighbours, such as the leaves of a pod, are equally far from any other
/// switch, so they count as one *group*. That shrinks a Clos fabric to a small graph. A *row* holds
/// the hops from every group to one, and only a bounded number of rows are kept. A question about a
/// group without a row is answered by a search from both ends. The answers never depend on which
/// rows there are.
class SwitchDistances {
 public:
  static constexpr std::uint16_t unreachable = UINT16_MAX;

  /// A possible next hop: the switch behind a port.
  struct Candidate {
    std::uint32_t peer = 0;
    std::uint32_t port = 0;
    std::uint16_t hops = unreachable;
  };

  /// Finds the groups and the links between them, as tables of words.
  static std::vector<std::uint32_t> find_groups(
      std::uint32_t switches, const std::function<std::vector<std::uint32_t>(std::uint32_t)>& neighbours_of);
  /// `tables` is the result of `find_groups`, and must outlive this.
  SwitchDistances(std::span<const std::uint32_t> tables, std::size_t most_row_bytes);

  /// Lowers the `hops` of the candidates that are nearest to `target` to their distance from it. It
  /// may do the same for any of the others.
  void measure_nearest(std::span<Candidate> candidates, std::uint32_t target);
  /// The hops to the farthest switch that `start` can reach.
  [[nodiscard]] std::uint16_t greatest_from(std::uint32_t start);

  [[nodiscard]] std::size_t row_bytes() const { return kept_.size() * rows_.size() * sizeof(std::uint16_t); }

 private:
  /// A breadth-first search over the groups, a level at a time.
  struct Wave {
    std::vector<std::uint16_t> hops;
    /// In order of `hops`. Those from `rim_start` on are `radius` away.
    std::vector<std::uint32_t> reached;
    std::size_t rim_start = 0;
    std::uint16_t radius = 0;

    [[nodiscard]] std::span<const std::uint32_t> rim() const { return std::span(reached).subspan(rim_start); }
    void reach(std::uint32_t group);
    void clear();
  };

  [[nodiscard]] std::span<const std::uint32_t> beside(std::uint32_t group) const {
    return neighbours_.subspan(first_neighbour_[group],
                               first_neighbour_[group + 1] - first_neighbour_[group]);
  }
  /// Between two switches of `group`.
  [[nodiscard]] std::uint16_t hops_within(std::uint32_t group) const {
    return beside(group).empty() ? unreachable : 2;
  }
  void widen(Wave& wave);
  const std::vector<std::uint16_t>& hops_to(std::uint32_t group);
  void keep_row(std::uint32_t group);
  /// Once the waves have met, takes the inward one on to the start of the outward one, but only along
  /// the shortest paths.
  void trace_shortest_paths();
  void search_nearest(std::span<Candidate> candidates, std::uint32_t goal);

  std::span<const std::uint32_t> group_of_;
  std::span<const std::uint32_t> first_neighbour_;
  std::span<const std::uint32_t> neighbours_;
  /// By group; empty unless it is in `kept_`, which has the oldest first.
  std::vector<std::vector<std::uint16_t>> rows_;
  std::deque<std::uint32_t> kept_;
  std::size_t most_rows_ = 0;
  /// By group: the links that searches for it have followed since it last had a row.
  std::vector<std::uint64_t> search_costs_;
  std::uint64_t links_followed_ = 0;
  Wave outward_;
  Wave inward_;
};

}  // namespace orrery
