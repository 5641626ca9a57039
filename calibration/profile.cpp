#include "calibration/profile.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>

#include "calibration/regimes.h"
#include "calibration/two_levels.h"
#include "system/hardware_keys.h"

namespace orrery {
namespace {

using Series = std::vector<Measurement>;

/// The latency of one step in the simulator: two links, and the default endpoint delay of 10 ns.
constexpr double unloaded_step_ns = 2 * Profile::link_latency_ns + 10;
/// Chunking pipelines a collective's two levels, within and across servers.
constexpr int chunks_across_servers = 4;

double passes(const Measurement& row) { return row.kind == CollectiveKind::all_reduce ? 2 : 1; }
double others_share(double members) { return (members - 1) / members; }
double gpus_per_server(const Measurement& row) { return static_cast<double>(row.gpus) / row.servers; }

/// The bytes that one NPU sends within its server.
double bytes_inside(const Measurement& row) {
  return passes(row) * static_cast<double>(row.bytes) * others_share(gpus_per_server(row));
}

/// The bytes that one NPU sends to other servers, under the simulator's two-level algorithm or,
/// with `as_nccl`, in NCCL's rings over all GPUs. The two converge at many servers, so the second
/// extrapolates better.
double bytes_outside(const Measurement& row, bool as_nccl) {
  const auto bytes = static_cast<double>(row.bytes);
  if (row.kind == CollectiveKind::all_to_all) return bytes * others_share(row.servers);
  return passes(row) * bytes / gpus_per_server(row) * others_share(as_nccl ? row.gpus : row.servers);
}

/// The steps of one chunk across servers, under the simulator's two-level algorithm.
double steps_outside(const Measurement& row) {
  const auto rounds = static_cast<double>(std::bit_width(row.servers - 1));
  return row.kind == CollectiveKind::all_reduce ? 2 * rounds : row.servers - 1.0;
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
    double outside = 0;
    double inside_by_ring = 0;
    for (const Measurement& row : rows) {
      // An all-reduce that is reduced in the switch can beat any ring, so it need not imply links
      // faster than the published ones.
      const double rate = bytes_inside(row) / row.nanoseconds;
      // A run across servers does not fill the links within them, so unknown ones get room to spare.
      const double room = row.servers > 1 ? 2 : 1;
      inside = std::max(inside, published > 0 ? rate / passes(row) : rate * room);
      if (row.servers == 1 && passes(row) == 1) inside_by_ring = std::max(inside_by_ring, rate);
      if (row.servers > 1) outside = std::max(outside, bytes_outside(row, true) / row.nanoseconds);
    }
    profile_.scale_up_bytes_per_ns = published > 0 && inside <= published ? published : standard_rate(inside);
    profile_.scale_out_bytes_per_ns = outside > 0 ? standard_rate(outside) : 0;
    if (inside_by_ring > 0)
      inner_efficiency_ = std::max(inside_by_ring / profile_.scale_up_bytes_per_ns, 0.01);
  }

  Profile fit() {
    for (const CollectiveKind kind : {CollectiveKind::all_reduce, CollectiveKind::reduce_scatter,
                                      CollectiveKind::all_gather, CollectiveKind::all_to_all}) {
      std::map<std::uint32_t, Series> within;
      std::map<std::uint32_t, Series> across;
      Series all_across;
      for (const Measurement& row : rows_) {
        if (row.kind != kind) continue;
        (row.servers == 1 ? within : across)[row.gpus].push_back(row);
        if (row.servers > 1) all_across.push_back(row);
      }
      if (!within.empty() || !across.empty()) profile_.protocols += fmt::format("  {}:\n", name_of(kind));
      for (const auto& [gpus, series] : within)
        fit_within_server(bridged(series), gpus == within.rbegin()->first);
      for (const auto& [gpus, series] : across) fit_across_servers(bridged(series));
      if (!across.empty()) fit_larger_groups(all_across);
    }
    return profile_;
  }

 private:
  static std::string npu_limit(const Series& series, bool is_open) {
    return is_open ? "" : fmt::format("up-to-npus: {}, ", series[0].gpus);
  }

  static std::string size_limit(const char* key, const Regime& regime) {
    return std::isinf(regime.up_to) ? "" : fmt::format("{}: {:.0f}, ", key, regime.up_to);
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
    const char* without_switch = series[0].kind == CollectiveKind::all_to_all ? "direct1" : "ring";
    for (const Regime& regime : fit_regimes(samples)) {
      profile_.protocols += fmt::format(
          "    - {{within-server: true, {}{}algorithm: {}, chunks: 1, fixed-cost: {:.0f}ns, efficiency: "
          "{:.4f}}}\n",
          npu_limit(series, is_largest), size_limit("up-to", regime),
          is_in_switch ? "inNetwork" : without_switch, regime.costs[1], efficiency(regime));
    }
  }

  /// The times of one chunk within servers and across them, on ideal links.
  [[nodiscard]] std::pair<LinearTime, LinearTime> ideal_levels(Measurement row) const {
    row.bytes = 1;
    return {
        {passes(row) * (gpus_per_server(row) - 1) * unloaded_step_ns,
         bytes_inside(row) / profile_.scale_up_bytes_per_ns},
        {steps_outside(row) * unloaded_step_ns, bytes_outside(row, false) / profile_.scale_out_bytes_per_ns}};
  }

  /// No number of chunks beats this: the levels' latencies add up, and their transfers overlap.
  [[nodiscard]] LinearTime least_time(const Measurement& row) const {
    const auto [inner, outer] = ideal_levels(row);
    return {inner.fixed_ns + outer.fixed_ns, std::max(inner.ns_per_byte, outer.ns_per_byte)};
  }

  /// Fits straight lines that the links allow, and then finds the protocol that follows each.
  void fit_across_servers(const Series& series) {
    std::vector<Sample> samples;
    for (const Measurement& row : series) {
      const auto bytes = static_cast<double>(row.bytes);
      const LinearTime least = least_time(row);
      samples.push_back({bytes, row.nanoseconds, least.at(bytes), {0, 1, least.ns_per_byte * bytes}});
    }
    // One protocol serves all runs on this many GPUs. That on the most servers says most of the network.
    const Measurement& widest = *std::ranges::max_element(series, {}, &Measurement::servers);
    const auto [inner, outer] = ideal_levels(widest);
    const LinearTime least = least_time(widest);
    double from = 0;
    for (const Regime& regime : fit_regimes(samples)) {
      std::vector<double> sizes;
      for (const Sample& sample : samples) {
        if (sample.size > from && sample.size <= regime.up_to) sizes.push_back(sample.size);
      }
      from = regime.up_to;
      const LinearTime line{least.fixed_ns + regime.costs[1], least.ns_per_byte / efficiency(regime)};
      const TwoLevels levels = two_levels_for(line, sizes, inner, outer, inner_efficiency_);
      write_across(npu_limit(series, false) + size_limit("up-to", regime), levels.fixed_cost_ns,
                   levels_text(series[0].kind, levels, levels.outer_delay_ns / steps_outside(widest)));
    }
  }

  [[nodiscard]] Sample sample_for_larger(const Measurement& row) const {
    const double wire = bytes_outside(row, true) / profile_.scale_out_bytes_per_ns;
    double steps = row.gpus - 1;
    double inside = 0;
    if (row.kind != CollectiveKind::all_to_all) {
      steps = chunks_across_servers * steps_outside(row);
      // With pipelining, only one chunk's time within the server is exposed.
      inside =
          bytes_inside(row) / (profile_.scale_up_bytes_per_ns * inner_efficiency_ * chunks_across_servers);
    }
    return {static_cast<double>(row.bytes) / (goes_by_share(row.kind) ? row.gpus : 1),
            row.nanoseconds,
            steps * unloaded_step_ns + inside + wire,
            {steps, 1, wire}};
  }

  /// Whether the ranges go by size per NPU. A ring's messages shrink as it grows, and their size is
  /// what selects the protocol.
  static bool goes_by_share(CollectiveKind kind) { return kind != CollectiveKind::all_reduce; }

  /// Fits the protocols for groups larger than any measured. They get a cost per step as well, fitted
  /// over all group sizes.
  void fit_larger_groups(const Series& series) {
    const CollectiveKind kind = series[0].kind;
    std::vector<Sample> samples;
    for (const Measurement& row : series) samples.push_back(sample_for_larger(row));
    for (const Regime& regime : fit_regimes(samples)) {
      write_across(size_limit(goes_by_share(kind) ? "up-to-per-npu" : "up-to", regime), regime.costs[1],
                   kind == CollectiveKind::all_to_all
                       ? fmt::format("oneDirect1, chunks: 1, step-cost: {:.0f}ns, efficiency: {:.4f}",
                                     regime.costs[0], efficiency(regime))
                       : levels_text(kind, {chunks_across_servers, inner_efficiency_, efficiency(regime)},
                                     regime.costs[0]));
    }
  }

  static std::string levels_text(CollectiveKind kind, const TwoLevels& levels, double step_cost_ns) {
    return fmt::format("{}, chunks: {}, step-cost: [0ns, {:.0f}ns], efficiency: [{:.4f}, {:.4f}]",
                       algorithms_by_level(kind), levels.chunks, step_cost_ns, levels.inner_efficiency,
                       levels.outer_efficiency);
  }

  void write_across(const std::string& limits, double fixed_cost_ns, const std::string& algorithm) {
    profile_.protocols +=
        fmt::format("    - {{within-server: false, {}fixed-cost: {:.0f}ns, algorithm: {}}}\n", limits,
                    fixed_cost_ns, algorithm);
  }

  std::span<const Measurement> rows_;
  Profile profile_;
  /// The share of NVLink's rate that a ring usually reaches. Single-server measurements replace it.
  double inner_efficiency_ = 0.8;
};

}  // namespace

std::string Profile::file_text(const std::string& machine) const {
  const std::string outside =
      scale_out_bytes_per_ns > 0
          ? fmt::format(" and {:g}GB/s for each GPU between them", scale_out_bytes_per_ns)
          : "";
  return fmt::format(
      "# Fitted to {}. For links of {:g}GB/s within servers{}, with latency {:g}ns, and no local-mem-bw.\n"
      "format: {}\nprotocols:\n{}",
      machine, scale_up_bytes_per_ns, outside, link_latency_ns, profile_format_version, protocols);
}

Profile fit_profile(std::span<const Measurement> measurements) { return Fitter(measurements).fit(); }

}  // namespace orrery
