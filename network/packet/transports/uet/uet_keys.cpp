#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "engine/time_text.h"
#include "network/packet/transports/uet/path_outline.h"
#include "network/packet/transports/uet/uet_config.h"
#include "support/text/overlay.h"

namespace orrery::uet {
namespace {

constexpr Bytes most_bytes = Bytes{1} << 30;

Format<double> gain() {
  constexpr double most = 1000;
  return {"0 to 1000", [=](const Value& value) {
            if (value.non_negative() > most)
              value.fail(fmt::format("is {}; give 0 to {}", value.text(), most));
            return value.non_negative();
          }};
}

Format<double> positive_share() {
  return {"1% to 100%", [](const Value& value) {
            if (read_share(value) < 0.01) value.fail(fmt::format("is {}; give 1% to 100%", value.text()));
            return read_share(value);
          }};
}

KeyTable nscc_keys(Config& config) {
  return {
      Key("target-delay", config.target_delay, as::positive_duration(),
          Default::is("0.75 round trips; 1 without trimming"), "NSCC: the queueing delay to steer for"),
      Key("proportional-increase", config.proportional_increase, gain(), "4",
          "Alpha: the increase below the target, in proportion to the distance from it"),
      Key("fair-increase", config.fair_increase, gain(), "5",
          "Phi: that for an unmarked ACK above the target"),
      Key("round-trip-increase", config.round_trip_increase, gain(), "0.15", "Eta: that in every round trip"),
      Key("fast-increase", config.fast_increase, gain(), "0.25", "Kappa: that after a window without delay"),
      Key("increase-interval", config.increase_interval, as::size(1, most_bytes), Default::is("8 packets"),
          "The increase is applied when so much has been acknowledged"),
      Key("decrease-gain", config.decrease_gain, as::share(), "80%",
          "Gamma: the cut for delay beyond the target"),
      Key("deepest-cut", config.deepest_cut, as::share(), "50%", "The most that one such cut takes"),
      Key("delay-weight", config.delay_weight, as::share(), "1.25%", "Of a sample, in the mean delay"),
      Key("idle-delay", config.idle_delay, as::duration(), "1 us", "Less than this counts as no delay"),
      Key("quick-adapt", config.adapts_quickly, as::flag(), "on",
          "After a trim or a long delay, the window falls to what got through"),
      Key("quick-adapt-delay", config.quick_adapt_delay, as::positive_duration(),
          Default::is("4 target delays"), "That long delay"),
      Key("quick-adapt-share", config.quick_adapt_share, as::share(), "12.5%",
          "It acts only if less than this share of the largest window got through")};
}

KeyTable rccc_keys(Config& config) {
  return {Key("credit", config.credit_per_pull, as::size(credit_unit, most_bytes), "16 KiB",
              "RCCC: the most that one credit packet grants, in whole units of 256 B"),
          Key("credit-load", config.credit_load, positive_share(), "99%",
              "The share of its link that a receiver grants")};
}

KeyTable lone_rccc_keys(Config& config) {
  return {Key("oversubscription", config.oversubscription, as::ratio(), Default::is("the fabric's"),
              "RCCC alone: above 1, receivers slow down for marks and trims, to 0.9 over this at the least"),
          Key("target-marks", config.target_marks, as::share(), "30%",
              "The share of marks that they put up with")};
}

void warn_of_idle_keys(Config& config, const PacketConfig& packets, Keys given) {
  const auto warn_unless = [&](bool applies, const std::vector<std::string>& names, const std::string& why) {
    for (const std::string& name : names) {
      if (const Value* value = given.find(name); value != nullptr && !applies)
        value->warn("has no effect " + why);
    }
  };
  const std::string under_controller =
      fmt::format("when 'congestion-control' is {}", name_of(packets.controller));
  warn_unless(runs_nscc(packets), nscc_keys(config).names(), under_controller);
  warn_unless(runs_rccc(packets), rccc_keys(config).names(), under_controller);
  warn_unless(!runs_nscc(packets), lone_rccc_keys(config).names(), under_controller);
  warn_unless(runs_nscc(packets) || config.oversubscription > 1, {"target-marks"},
              "without oversubscription");
  warn_unless(config.adapts_quickly, {"quick-adapt-delay", "quick-adapt-share"},
              "while 'quick-adapt' is off");
  warn_unless(packets.balancing == Balancing::reps, {"freeze"}, "unless 'load-balancing' is reps");
}

/// The greatest ratio, over the fabric's tiers, of what the NPUs below can send to what can leave them.
double oversubscription_of(const Topology& topology) {
  constexpr double rounding = 1e-9;
  double greatest = 1;
  double npus_below = 1;
  for (const WiringTier& tier : topology.wiring_tiers()) {
    if (!tier.is_scale_up)
      greatest = std::max(greatest, npus_below * tier.port_bytes_per_ns / tier.exit_bytes_per_ns);
    npus_below *= tier.size;
  }
  return greatest > 1 + rounding ? greatest : 1;
}

/// Sizes the queues and the ECN thresholds, and returns what a data queue holds, or would without PFC.
double fit_switches(PacketConfig& packets, double link_rate, Duration round_trip, Keys& keys) {
  constexpr double products_without_trimming = 5;
  SwitchConfig& switches = packets.switches;
  const double frame = packets.full_frame_bytes();
  double product = std::ceil(std::floor(link_rate * round_trip.ns()) / frame);
  auto queue = static_cast<double>(switches.queue);
  if (switches.queue > 0) {
    product = std::min(product, queue / frame);
  } else {
    queue = product * frame * (switches.trims ? 1 : products_without_trimming);
    if (!switches.uses_pfc) switches.queue = static_cast<Bytes>(queue);
  }

  const Value* marks = keys.find("ecn");
  const bool has_thresholds = marks != nullptr && marks->is_map();
  if (!has_thresholds) {
    switches.least_marked_queue = {{1, std::ceil(0.2 * product) * frame}};
    switches.always_marked_queue = {{1, std::ceil(0.8 * product) * frame}};
    switches.scales_thresholds = false;
    if (keys.find("queue") == nullptr) switches.sized_for_rate = link_rate;
  }
  if (!has_thresholds || find_path(*marks, "probability") == nullptr)
    switches.highest_marking_chance = {{1, 1}};
  switches.slow_links_shrink_queues = switches.marks_at_last_bit = true;
  switches.last_switch_marks = !runs_rccc(packets);
  return queue;
}

}  // namespace

KeyTable Config::keys() {
  return KeyTable{
      Key("round-trip", round_trip, as::positive_duration(), Default::is("that of the longest path"),
          "The base RTT, from which the windows, queues, thresholds and timeout follow"),
      Key("ack-interval", ack_interval, as::size(1, most_bytes), "16 KiB",
          "A receiver answers once so much has come, if nothing makes it do so sooner"),
      Key("freeze", freeze, as::duration(), "10 ms",
          "After a timeout, REPS keeps to the paths that it knows for so long")}
      .add(nscc_keys(*this))
      .add(rccc_keys(*this))
      .add(lone_rccc_keys(*this))
      .add(Key("window-period", sample_period, as::positive_duration(), Default::is("a round trip"),
               "The least time between a connection's rows in `/windows`"))
      .add(Key("window-samples", samples_per_npu, as::count(1, INT32_MAX),
               Default::is("262,144 over the NPUs, from 4 to 2,048"),
               "The most rows there for each NPU. Beyond that, a random part is kept"))
      .also(timeout_in_a_site);
}

void fit_to_fabric(Config& config, PacketConfig& packets, const FabricFacts& fabric, Keys& keys) {
  const auto unless_given = [](Duration& time, double usual_ns) {
    if (time == Duration()) time = Duration::nearest_ps(usual_ns);
  };
  const Topology& topology = *fabric.topology;
  const PathOutline longest = longest_path_in_a_site(topology, packets);
  unless_given(config.round_trip, longest.round_trip_ns(packets));
  unless_given(config.target_delay, config.round_trip.ns() * (packets.switches.trims ? 0.75 : 1));
  unless_given(config.quick_adapt_delay, 4 * config.target_delay.ns());
  unless_given(config.sample_period, config.round_trip.ns());
  if (config.increase_interval == 0) config.increase_interval = Bytes{8} * packets.full_frame_bytes();
  if (config.oversubscription == 0) config.oversubscription = oversubscription_of(topology);
  if (config.samples_per_npu == 0)
    config.samples_per_npu = std::clamp((1U << 18) / topology.npu_count(), 4U, 2048U);

  const double queue = fit_switches(packets, longest.link_rate, config.round_trip, keys);
  // Six full queues, and a gateway's in each direction.
  config.timeout_in_a_site = packets.timeout;
  if (keys.find("timeout") == nullptr) {
    config.timeout_in_a_site = Duration::nearest_ps(15e3 + 6 * queue / longest.link_rate);
    packets.timeout = config.timeout_in_a_site + Duration::nearest_ps(3 * fabric.long_round_trip_ns);
  }
  constexpr std::uint32_t control_turns = 10;
  packets.control_turns = control_turns;
  const Value* own = keys.find("uet");
  if (own == nullptr) return;
  warn_of_idle_keys(config, packets, Keys(*own));
  const Value* credit = find_path(*own, "credit");
  if (credit != nullptr && config.credit_per_pull / credit_unit * credit_unit <= packets.header_bytes)
    credit->fail(
        fmt::format("is {}, so credit packets would fill the link; give more than a header", credit->text()));
}

}  // namespace orrery::uet
