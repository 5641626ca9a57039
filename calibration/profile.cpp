#include "calibration/profile.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>

#include "calibration/regimes.h"
#include "calibration/scale_out.h"
#include "calibration/two_levels.h"
#include "system/hardware_keys.h"

namespace orrery {
namespace {

using Series = std::vector<Measurement>;

/// The latency of one step in the simulator: two links, and the default endpoint delay of 10 ns.
constexpr double unloaded_step_ns = 2 * Profile::link_latency_ns + 10;

bool is_on_racks(const Measurement& row) { return row.domains() < row.servers; }
double passes(const Measurement& row) { return row.kind == CollectiveKind::all_reduce ? 2 : 1; }
double others_share(double members) { return (members - 1) / members; }
double gpus_per_server(const Measurement& row) { return static_cast<double>(row.gpus) / row.domains(); }

/// The bytes that one NPU sends within its server.
double bytes_inside(const Measurement& row) {
  return passes(row) * static_cast<double>(row.bytes) * others_share(gpus_per_server(row));
}

/// The bytes that one NPU sends to other servers, under the simulator's two-level algorithm.
double bytes_outside(const Measurement& row) {
  const double share = row.kind == CollectiveKind::all_to_all ? 1 : passes(row) / gpus_per_server(row);
  return static_cast<double>(row.bytes) * share * others_share(row.domains());
}

/// The steps of one chunk across servers, under the simulator's two-level algorithm.
double steps_outside(const Measurement& row) {
  const auto rounds = static_cast<double>(std::bit_width(row.domains() - 1));
  return row.kind == CollectiveKind::all_reduce ? 2 * rounds : row.domains() - 1.0;
}

const char* algorithms_by_level(CollectiveKind kind) {
  if (kind == CollectiveKind::all_to_all) return "[direct1, direct1]";
  return kind == CollectiveKind::all_reduce ? "[ring, halvingDoubling]" : "[ring, ring]";
}

/// The published NVLink bandwidth of one GPU in one direction, in GB/s; 0 if the model is unknown.
double published_scale_up(const std::string& machine) {
  for (const auto& [model, rate] : {std::pair{"a100", 300}, {"h100", 450}, {"h200", 450}, {"b200", 900}}) {
    if (machine.find(model) != std::string::npos) return rate;
  }
  return 0;
}

/// The lowest of 100, 200, 400 ... Gb/s that reaches `needed`. Both are in bytes per ns.
double standard_rate(double needed) {
  double rate = 12.5;
  while (rate < needed) rate *= 2;
  return rate;
}

/// The highest rate across servers that the growth of an all-reduce's time implies, where it has two levels.
double steepest_all_reduce_across(std::span<const Measurement> rows) {
  std::map<std::pair<std::uint32_t, std::uint32_t>, Series> groups;
  for (const Measurement& row : rows) {
    if (passes(row) == 2 && row.gpus > row.domains()) groups[{row.gpus, row.domains()}].push_back(row);
  }
  double steepest = 0;
  for (const auto& [shape, series] : groups) {
    const auto [least, most] = std::ranges::minmax(series, {}, &Measurement::bytes);
    // Times that are close together say little about a slope.
    if (most.nanoseconds < 4 * least.nanoseconds) continue;
    steepest = std::max(
        steepest, (bytes_outside(most) - bytes_outside(least)) / (most.nanoseconds - least.nanoseconds));
  }
  return steepest;
}

/// Adds a linearly interpolated row in each wide gap between measured sizes. Otherwise a regime
/// could fit two noisy rows exactly, and be far off between and beside them.
Series bridged(Series series) {
  constexpr Bytes wide = 3;
  std::ranges::stable_sort(series, {}, &Measurement::bytes);
  for (std::size_t i = 1, measured = series.size(); i < measured; ++i) {
    const Measurement after = series[i];
    Measurement row = series[i - 1];
    if (after.bytes < wide * row.bytes) continue;
    const double size = std::sqrt(static_cast<double>(row.bytes) * static_cast<double>(after.bytes));
    row.nanoseconds += (after.nanoseconds - row.nanoseconds) * (size - static_cast<double>(row.bytes)) /
                       static_cast<double>(after.bytes - row.bytes);
    row.bytes = static_cast<Bytes>(size);
    series.push_back(row);
  }
  return series;
}

/// Fits a latency-bandwidth (alpha-beta) model to one machine: for each kind of collective, group
/// size and range of message sizes, a fixed cost and a link efficiency. It writes them as
/// protocols.
class Fitter {
 public:
  explicit Fitter(std::span<const Measurement> rows) : rows_(rows) {
    const double published = published_scale_up(rows[0].machine);
    double inside = 0;
    double inside_by_ring = 0;
    for (const Measurement& row : rows) {
      // An all-reduce that is reduced in the switch can beat any ring, so it need not imply links
      // faster than the published ones.
      const double rate = bytes_inside(row) / row.nanoseconds;
      // A run across servers does not fill the links within them, so unknown ones get room to spare.
      const double room = row.domains() > 1 ? 2 : 1;
      inside = std::max(inside, published > 0 ? rate / passes(row) : rate * room);
      if (row.domains() == 1 && passes(row) == 1) inside_by_ring = std::max(inside_by_ring, rate);
    }
    profile_.scale_up_bytes_per_ns = published > 0 && inside <= published ? published : standard_rate(inside);
    // Headers take 1% of a link, and the filling of a pipeline of two levels some 5%.
    const double outside =
        std::max(fastest_rate_across(rows) / 0.99, steepest_all_reduce_across(rows) / 0.95);
    profile_.scale_out_bytes_per_ns = outside > 0 ? standard_rate(outside) : 0;
    if (inside_by_ring > 0)
      inner_efficiency_ = std::max(inside_by_ring / profile_.scale_up_bytes_per_ns, 0.01);
  }

  Profile fit() {
    for (const CollectiveKind kind : fitted_kinds) {
      std::map<std::uint32_t, Series> within;
      std::map<std::pair<std::uint32_t, std::uint32_t>, Series> across;
      for (const Measurement& row : rows_) {
        if (row.kind != kind) continue;
        (row.domains() == 1 ? within[row.gpus] : across[{row.gpus, row.domains()}]).push_back(row);
      }
      const std::size_t start = profile_.protocols.size();
      for (const auto& [gpus, series] : within)
        fit_within_server(bridged(series), gpus == within.rbegin()->first);
      for (const auto& [shape, series] : across) {
        // Racks have a level more than these protocols list.
        if (!is_on_racks(series[0])) fit_across_servers(bridged(series));
      }
      if (profile_.protocols.size() > start)
        profile_.protocols.insert(start, fmt::format("  {}:\n", name_of(kind)));
    }
    if (profile_.scale_out_bytes_per_ns > 0) {
      profile_.across_servers = fit_scale_out(
          rows_, {profile_.scale_up_bytes_per_ns, profile_.scale_out_bytes_per_ns, unloaded_step_ns,
                  inner_efficiency_, all_reduce_within_, is_reduced_in_switch_});
    }
    return profile_;
  }

 private:
  static std::string size_limit(const Regime& regime) {
    return std::isinf(regime.up_to) ? "" : fmt::format("up-to: {:.0f}, ", regime.up_to);
  }

  static double efficiency(const Regime& regime) { return std::max(1 / (1 + regime.costs[2]), 0.0002); }

  void fit_within_server(const Series& series, bool is_largest) {
    const double rate = profile_.scale_up_bytes_per_ns;
    const bool is_in_switch = std::ranges::any_of(
        series, [&](const Measurement& row) { return bytes_inside(row) / row.nanoseconds > rate; });
    std::vector<Sample> samples;
    for (const Measurement& row : series) {
      constexpr double with_pipeline_fill = 65.0 / 64;
      const auto bytes = static_cast<double>(row.bytes);
      const double wire = (is_in_switch ? bytes * with_pipeline_fill : bytes_inside(row)) / rate;
      const double steps = is_in_switch ? 1 : passes(row) * (row.gpus - 1);
      samples.push_back({bytes, row.nanoseconds, steps * unloaded_step_ns + wire, {0, 1, wire}});
    }
    AlgorithmChoice algorithm{is_in_switch ? "inNetwork" : "ring", 0, is_on_racks(series[0])};
    if (series[0].kind == CollectiveKind::all_to_all) algorithm = {"direct", 1, algorithm.is_flat};
    for (const Regime& regime : fit_regimes(samples)) {
      profile_.protocols += fmt::format(
          "    - {{within-server: true, {}{}algorithm: {}, chunks: 1, fixed-cost: {:.0f}ns, "
          "efficiency: {:.4f}}}\n",
          is_largest ? "" : fmt::format("up-to-npus: {}, ", series[0].gpus), size_limit(regime),
          algorithm.spelling(), regime.costs[1], efficiency(regime));
      if (series[0].kind != CollectiveKind::all_reduce) continue;
      const double passed = is_in_switch ? 1 : 2 * others_share(series[0].gpus);
      all_reduce_within_ = {regime.costs[1], passed / (rate * efficiency(regime))};
      is_reduced_in_switch_ = is_in_switch;
    }
  }

  /// The times of one chunk within servers and across them, on ideal links.
  [[nodiscard]] std::pair<LinearTime, LinearTime> ideal_levels(Measurement row) const {
    row.bytes = 1;
    return {{passes(row) * (gpus_per_server(row) - 1) * unloaded_step_ns,
             bytes_inside(row) / profile_.scale_up_bytes_per_ns},
            {steps_outside(row) * unloaded_step_ns, bytes_outside(row) / profile_.scale_out_bytes_per_ns}};
  }

  /// No number of chunks beats this: the levels' latencies add up, and their transfers overlap.
  [[nodiscard]] LinearTime least_time(const Measurement& row) const {
    const auto [inner, outer] = ideal_levels(row);
    return {inner.fixed_ns + outer.fixed_ns, std::max(inner.ns_per_byte, outer.ns_per_byte)};
  }

  /// For the very group that was measured: fits straight lines that the links allow, and then finds the
  /// protocol that follows each.
  void fit_across_servers(const Series& series) {
    std::vector<Sample> samples;
    for (const Measurement& row : series) {
      const auto bytes = static_cast<double>(row.bytes);
      const LinearTime least = least_time(row);
      samples.push_back({bytes, row.nanoseconds, least.at(bytes), {0, 1, least.ns_per_byte * bytes}});
    }
    const Measurement& group = series[0];
    const auto [inner, outer] = ideal_levels(group);
    const LinearTime least = least_time(group);
    double from = 0;
    for (const Regime& regime : fit_regimes(samples)) {
      std::vector<double> sizes;
      for (const Sample& sample : samples) {
        if (sample.size > from && sample.size <= regime.up_to) sizes.push_back(sample.size);
      }
      from = regime.up_to;
      const LinearTime line{least.fixed_ns + regime.costs[1], least.ns_per_byte / efficiency(regime)};
      const TwoLevels levels = two_levels_for(line, sizes, inner, outer, inner_efficiency_);
      profile_.protocols += fmt::format(
          "    - {{npus: {}, servers: {}, {}fixed-cost: {:.0f}ns, algorithm: {}, chunks: {}, "
          "step-cost: [0ns, {:.0f}ns], efficiency: [{:.4f}, {:.4f}]}}\n",
          group.gpus, group.domains(), size_limit(regime), levels.fixed_cost_ns,
          algorithms_by_level(group.kind), levels.chunks, levels.outer_delay_ns / steps_outside(group),
          levels.inner_efficiency, levels.outer_efficiency);
    }
  }

  std::span<const Measurement> rows_;
  Profile profile_;
  /// The share of NVLink's rate that a ring usually reaches. Single-server measurements replace it.
  double inner_efficiency_ = 0.8;
  /// Of the largest sizes on the most GPUs of one server.
  LinearTime all_reduce_within_;
  bool is_reduced_in_switch_ = false;
};

}  // namespace

std::string Profile::file_text(const std::string& machine) const {
  const std::string outside =
      scale_out_bytes_per_ns > 0
          ? fmt::format(" and {:g}GB/s for each GPU between them", scale_out_bytes_per_ns)
          : "";
  return fmt::format(
      "# Fitted to {}. For links of {:g}GB/s within servers{}, with latency {:g}ns, and no local-mem-bw.\n"
      "format: {}\n{}{}",
      machine, scale_up_bytes_per_ns, outside, link_latency_ns, profile_format_version,
      protocols.empty() ? "" : "protocols:\n" + protocols,
      across_servers.empty() ? "" : "across-servers:\n" + across_servers);
}

Profile fit_profile(std::span<const Measurement> measurements) { return Fitter(measurements).fit(); }

}  // namespace orrery
