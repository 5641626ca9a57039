#include "calibration/logs/rank_count.h"

#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <set>
#include <tuple>

namespace orrery {
namespace {

using RankList = std::map<std::uint64_t, ListedRank>;

struct CountRange {
  std::uint32_t least = 2;
  std::uint32_t most = Measurement::most_gpus;

  [[nodiscard]] bool holds(std::uint64_t count) const { return least <= count && count <= most; }
  [[nodiscard]] bool is_open() const { return most == Measurement::most_gpus; }
  [[nodiscard]] std::string text() const {
    if (is_open()) return fmt::format("{} ranks or more", least);
    return least == most ? fmt::format("{} ranks", least) : fmt::format("{} to {} ranks", least, most);
  }
};

/// The counts n that the rows allow. (n-1)/n nears 1 as n grows, so the rounded bandwidths of a large
/// run only bound it. Where the buffer is divided among the ranks, the count of elements is exact.
CountRange counts_by_rows(const RowTraits& traits, CollectiveKind kind) {
  const double shares = kind == CollectiveKind::all_reduce ? 2 : 1;
  const auto count_at = [&](double factor) {
    constexpr double most = Measurement::most_gpus;
    return factor < shares ? std::min(shares / (shares - factor), most) : most;
  };
  if (traits.bus_factor.low >= shares) return {2, 1};
  const CountRange range{std::max(static_cast<std::uint32_t>(std::ceil(count_at(traits.bus_factor.low))), 2U),
                         static_cast<std::uint32_t>(count_at(traits.bus_factor.high))};
  if (kind == CollectiveKind::all_reduce || !range.holds(traits.pieces)) return range;
  return {static_cast<std::uint32_t>(traits.pieces), static_cast<std::uint32_t>(traits.pieces)};
}

std::map<std::string, std::uint32_t> ranks_by_host(const RankList& ranks) {
  std::map<std::string, std::uint32_t> counts;
  for (const auto& [rank, listed] : ranks) ++counts[listed.host];
  return counts;
}

/// Whether two ranks seem to have the same GPU, as when containers or an editor gave hosts one name.
bool repeats_a_gpu(const RankList& ranks) {
  std::set<std::tuple<std::string, std::uint64_t, std::string>> gpus;
  for (const auto& [rank, listed] : ranks) gpus.emplace(listed.host, listed.device, listed.bus);
  return gpus.size() < ranks.size();
}

/// Whether the listed hosts are those of ranks that fill node after node with `per_node` each.
bool fills_nodes_by(const RankList& ranks, std::uint32_t per_node) {
  std::map<std::uint64_t, std::string> hosts;
  std::set<std::string> names;
  for (const auto& [rank, listed] : ranks) {
    if (hosts.emplace(rank / per_node, listed.host).first->second != listed.host) return false;
    names.insert(listed.host);
  }
  return names.size() == hosts.size();
}

class RankCounter {
 public:
  RankCounter(const Place& place, const LoggedRun& run, CollectiveKind kind, const RunHints& hints)
      : place_(place),
        run_(run),
        kind_(kind),
        hints_(hints),
        members_(run.reporting_ranks()),
        by_rows_(counts_by_rows(run.traits, kind)) {}

  /// Nothing unless the list is whole, as far as the rows can tell.
  [[nodiscard]] std::optional<RankCount> by_whole_list(Warnings& warnings) const {
    const bool has_gaps = run_.ranks.empty() || run_.ranks.rbegin()->first >= run_.ranks.size();
    if (has_gaps || !by_rows_.holds(members_.size()) || may_go_on()) return std::nullopt;
    const std::map<std::string, std::uint32_t> hosts = ranks_by_host(members_);
    RankCount count{static_cast<std::uint32_t>(members_.size()), static_cast<std::uint32_t>(hosts.size()),
                    is_split() ? fmt::format("the first group of the {} listed ranks", run_.ranks.size())
                               : "the list of ranks"};
    if (repeats_a_gpu(members_)) {
      if (hints_.nodes_for(count.gpus) == 0)
        throw InputError(place_,
                         "its list has two ranks on one GPU, so its hosts may share a name; give --nodes");
      take_given_nodes(count);
    } else if (count.gpus % count.nodes == 0 && std::ranges::any_of(hosts, [&](const auto& host) {
                 return host.second != count.gpus / count.nodes;
               })) {
      warnings.add(place_.text() + ": the nodes have unequal numbers of GPUs, and are fitted as equal");
    }
    return count;
  }

  [[nodiscard]] RankCount by_remains(const std::optional<RankCount>& before) const {
    const std::vector<std::uint32_t> sizes = node_sizes();
    const bool follows = before && run_.ranks.empty() && by_rows_.holds(before->gpus);
    const std::vector<std::uint32_t> counts = possible_counts(sizes);
    RankCount count{0, 0, run_.ranks.empty() ? "the rows" : "the rows and a shortened list of ranks"};
    if (counts.size() == 1) {
      count.gpus = counts[0];
    } else if (by_rows_.holds(hints_.gpus)) {
      count = {hints_.gpus, 0, "--gpus"};
    } else if (follows && hints_.gpus == 0) {
      count = {before->gpus, 0, "the rows"};
    } else {
      throw unknown_gpus();
    }
    count.nodes = nodes_of(count.gpus, sizes);
    if (count.nodes == 0 && hints_.nodes_for(count.gpus) > 0) {
      take_given_nodes(count);
    } else if (count.nodes == 0 && follows && count.gpus == before->gpus) {
      count.nodes = before->nodes;
      count.source += " and the run before";
    } else if (count.nodes == 0) {
      throw InputError(place_, fmt::format("ran on {} ranks, but {} on how many nodes; give --nodes or "
                                           "--gpus-per-node, or the whole log",
                                           count.gpus,
                                           run_.ranks.empty() ? "no '# Rank' lines tell"
                                                              : "its '# Rank' lines do not tell"));
    }
    return count;
  }

  [[nodiscard]] std::string cross_check() const {
    if (by_rows_.least == 2 && by_rows_.is_open()) return "the bus bandwidth cannot confirm it";
    return by_rows_.least == by_rows_.most ? "the bus bandwidth agrees on the GPUs"
                                           : "the bus bandwidth allows " + by_rows_.text();
  }

 private:
  void take_given_nodes(RankCount& count) const {
    count.nodes = hints_.nodes_for(count.gpus);
    count.source += fmt::format(", the nodes by {}", hints_.option_for_nodes());
  }

  [[nodiscard]] bool is_split() const { return members_.size() < run_.ranks.size(); }
  [[nodiscard]] bool may_go_on() const {
    return run_.has_ellipsis_after_ranks && by_rows_.most > members_.size();
  }

  /// The numbers of members on a node that agree with what is left of the list, in rising order.
  /// Empty if it does not tell.
  [[nodiscard]] std::vector<std::uint32_t> node_sizes() const {
    constexpr std::uint32_t largest_node = 72;
    constexpr std::uint32_t largest_usual_node = 8;
    if (run_.ranks.empty() || repeats_a_gpu(run_.ranks)) return {};
    std::vector<std::uint32_t> sizes;
    const auto narrow = [&](auto fits) {
      if (std::ranges::any_of(sizes, fits)) std::erase_if(sizes, std::not_fn(fits));
    };
    for (std::uint32_t size = 1; size <= largest_node; ++size) {
      if (fills_nodes_by(run_.ranks, size) && size % std::max<std::uint64_t>(run_.gpus_per_process, 1) == 0)
        sizes.push_back(size);
    }
    // A rank takes the device of its place in the node, unless each is shown only its own.
    narrow([&](std::uint32_t size) {
      return std::ranges::all_of(run_.ranks,
                                 [&](const auto& rank) { return rank.second.device == rank.first % size; });
    });
    narrow([](std::uint32_t size) { return size <= largest_usual_node; });
    if (!is_split()) return sizes;
    const auto first_node_end = run_.ranks.lower_bound(sizes.size() == 1 ? sizes[0] : 0);
    if (sizes.size() != 1 || std::distance(run_.ranks.begin(), first_node_end) != sizes[0]) return {};
    return {ranks_by_host(members_).at(members_.begin()->second.host)};
  }

  /// At most two of them, which is enough to tell whether there is just one.
  [[nodiscard]] std::vector<std::uint32_t> possible_counts(const std::vector<std::uint32_t>& sizes) const {
    const std::uint64_t listed =
        is_split() || run_.ranks.empty() ? members_.size() : run_.ranks.rbegin()->first + 1;
    if (by_rows_.least == by_rows_.most && listed <= by_rows_.most) return {by_rows_.least};
    const auto fills_nodes = [&](std::uint64_t count) {
      return sizes.empty() || std::ranges::any_of(sizes, [&](auto size) { return count % size == 0; });
    };
    // Who cuts the middle out of a list keeps its end.
    if (!is_split() && listed > members_.size() && !may_go_on() && by_rows_.holds(listed) &&
        fills_nodes(listed))
      return {static_cast<std::uint32_t>(listed)};
    std::vector<std::uint32_t> counts;
    for (std::uint64_t count = std::max<std::uint64_t>(listed, by_rows_.least);
         count <= by_rows_.most && counts.size() < 2; ++count) {
      if (fills_nodes(count)) counts.push_back(static_cast<std::uint32_t>(count));
    }
    return counts;
  }

  /// 0 if the log does not tell.
  [[nodiscard]] std::uint32_t nodes_of(std::uint32_t gpus, std::vector<std::uint32_t> sizes) const {
    if (gpus == run_.gpus_per_process) return 1;
    if (gpus < members_.size()) return 0;
    std::erase_if(sizes, [&](std::uint32_t size) { return gpus % size != 0; });
    if (sizes.size() != 1) return 0;
    // If only one host is listed, a node may be larger than is usual.
    const bool is_guess = ranks_by_host(run_.ranks).size() == 1;
    return is_guess && hints_.nodes_for(gpus) > 0 ? 0 : gpus / sizes[0];
  }

  [[nodiscard]] InputError unknown_gpus() const {
    if (by_rows_.least > by_rows_.most)
      return {place_, fmt::format("its busbw cannot be that of {}; give the log as it was printed, or a CSV",
                                  name_of(kind_))};
    const std::string rows = fmt::format("its busbw is that of {} on {}", name_of(kind_), by_rows_.text());
    if (hints_.gpus > 0) return {place_, fmt::format("{}, not {}; correct --gpus", rows, hints_.gpus)};
    const std::string list = run_.ranks.empty()
                                 ? "no '# Rank' lines tell the GPUs"
                                 : fmt::format("it lists {}, up to rank {}", counted(members_.size(), "rank"),
                                               members_.rbegin()->first);
    return {place_, fmt::format("{}, and {}; give --gpus and --nodes, or the whole log", list, rows)};
  }

  const Place& place_;
  const LoggedRun& run_;
  CollectiveKind kind_;
  const RunHints& hints_;
  RankList members_;
  CountRange by_rows_;
};

}  // namespace

bool ran_on_one_gpu(const LoggedRun& run) {
  const Bounds& factor = run.traits.bus_factor;
  return factor.high < 0.5 || (run.ranks.size() == 1 && factor.low == 0 && run.traits.pieces == 1 &&
                               run.traits.adds_up && !run.has_ellipsis_after_ranks);
}

RankCount count_ranks(const Place& place, const LoggedRun& run, CollectiveKind kind, const RunHints& hints,
                      const std::optional<RankCount>& before, Warnings& warnings) {
  const RankCounter counter(place, run, kind, hints);
  std::optional<RankCount> count = counter.by_whole_list(warnings);
  if (!count) {
    count = counter.by_remains(before);
    if (count->gpus != hints.gpus || count->nodes != hints.nodes_for(count->gpus)) {
      warnings.add(fmt::format("{}: the list of ranks is {}; the run is read as {} GPUs on {}", place.text(),
                               run.ranks.empty() ? "missing" : "shortened", count->gpus,
                               counted(count->nodes, "node")));
    }
  }
  require_equal_nodes(place, count->gpus, count->nodes);
  count->source += "; " + counter.cross_check();
  return *count;
}

}  // namespace orrery
