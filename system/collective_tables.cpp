// Gathers the CollectiveTotals of all ranks, and writes them to the results.
#include <algorithm>
#include <map>
#include <vector>

#include "engine/sync/broadcast.h"
#include "support/fields.h"
#include "system/collective_totals.h"

namespace orrery {

void CollectiveTotals::Total::serialize(auto& archive, unsigned /*version*/) {
  archive_fields(archive, operations, calls, least_bytes, most_bytes);
  for (__uint128_t* sum : {&call_ps, &bus_bytes, &bound_ps}) {
    Halves halves = halves_of(*sum);
    archive_fields(archive, halves);
    *sum = joined(halves);
  }
}

/// The totals of all ranks, as the root writes them.
struct CollectiveTotals::Tables {
  /// By communicator and kind, and then by algorithm.
  using Rows = std::map<std::int64_t, std::map<std::string, Total>>;

  const Rows& rows;
  TableSink& results;
  const std::function<std::string(std::uint32_t)>& communicator_name;
  std::vector<std::string> algorithms = {};

  void begin(const char* name, const std::vector<Column>& more) {
    std::vector<Column> columns = {
        Column::text(
            "group",
            [this](std::int64_t key) { return communicator_name(static_cast<std::uint32_t>(key / kinds)); }),
        Column::text("kind", [](std::int64_t key) { return std::string(collective_names.at(key % kinds)); }),
        {"count", "collectives"},
        {"time_ns", "ns"},
        {"bound_ns", "ns"},
        Column::text("algorithm", [this](std::int64_t place) { return algorithms[place]; })};
    columns.insert(columns.end(), more.begin(), more.end());
    results.begin({name, columns});
  }

  /// A checkpoint of an earlier release does not name its collectives' algorithms.
  std::int64_t place_of(const std::string& algorithm) {
    algorithms.push_back(algorithm.empty() ? "not recorded" : algorithm);
    return std::ssize(algorithms) - 1;
  }

  void write_by_kind() {
    begin("collectives", {Column::real("bus_bandwidth", "GB/s")});
    for (const auto& [key, by_algorithm] : rows) {
      Total all;
      for (const auto& [name, total] : by_algorithm) all.merge(total);
      const auto longest =
          std::ranges::max_element(by_algorithm, {}, [](const auto& entry) { return entry.second.call_ps; });
      const double call_ns = static_cast<double>(all.call_ps) / Duration::ps_per_ns;
      results.add(key, {key, key, all.operations, all.time_ns(), all.bound_ns(), place_of(longest->first),
                        bits_of(call_ns > 0 ? static_cast<double>(all.bus_bytes) / call_ns : 0.0)});
    }
    results.end();
  }

  void write_by_algorithm() {
    begin("algorithms", {{"least_bytes", "B"}, {"most_bytes", "B"}});
    std::int64_t row = 0;
    for (const auto& [key, by_algorithm] : rows) {
      for (const auto& [name, total] : by_algorithm) {
        results.add(row++, {key, key, total.operations, total.time_ns(), total.bound_ns(), place_of(name),
                            static_cast<std::int64_t>(std::min(total.least_bytes, total.most_bytes)),
                            static_cast<std::int64_t>(total.most_bytes)});
      }
    }
    results.end();
  }
};

void CollectiveTotals::report(const Ranks& ranks, TableSink& results,
                              const std::function<std::string(std::uint32_t)>& communicator_name) const {
  Tables::Rows rows;
  for (const auto& [key, total] : totals_) rows[key.first][*key.second].merge(total);
  merge_on_root(ranks, rows, [](Tables::Rows& all, const Tables::Rows& more) {
    for (const auto& [key, by_algorithm] : more) {
      for (const auto& [name, total] : by_algorithm) all[key][name].merge(total);
    }
  });
  if (!ranks.is_root()) rows.clear();
  Tables tables{rows, results, communicator_name};
  tables.write_by_kind();
  tables.write_by_algorithm();
}

}  // namespace orrery
