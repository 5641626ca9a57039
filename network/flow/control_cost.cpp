#include "network/flow/control_cost.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <optional>
#include <string>

#include "network/flow/overload_trial.h"
#include "network/packet/control/congestion_control.h"
#include "support/fields.h"
#include "support/packing.h"
#include "support/random.h"

namespace orrery {

namespace {

/// A logarithm that is linear between powers of two, in units of 2^-23, and its inverse.
std::uint32_t coarse_log(double value) { return std::bit_cast<std::uint32_t>(static_cast<float>(value)); }
double coarse_power(std::uint32_t log) { return std::bit_cast<float>(log); }

/// One quantity of an OverloadKey: a float with only `bits` of mantissa.
struct KeyPart {
  int shift;
  int bits;

  /// Rounds `value` to `fewer` bits less than that.
  [[nodiscard]] OverloadKey encode(double value, int fewer = 0) const {
    const int dropped = 23 - bits + fewer;
    return OverloadKey{(coarse_log(value) + (1U << (dropped - 1))) >> dropped} << (shift + fewer);
  }
  [[nodiscard]] double decode(OverloadKey key) const {
    return coarse_power((static_cast<std::uint32_t>(key >> shift) & ((256U << bits) - 1)) << (23 - bits));
  }
};

constexpr KeyPart key_flows{0, 2};
constexpr KeyPart key_bytes{10, 2};
constexpr KeyPart key_round_trip{20, 3};
constexpr KeyPart key_ports{31, 1};
// These two are relative to the capacity.
constexpr KeyPart key_line_rate{40, 2};
constexpr KeyPart key_load{50, 2};

/// 0 if the overload is one-way; otherwise 1, 2 or 3 for a skew of 0, 4 or 16 round trips.
constexpr int key_skew_shift = 61;
int skew_code_of(OverloadKey key) { return static_cast<int>(key >> key_skew_shift & 3); }
constexpr OverloadKey key_is_mixed = OverloadKey{1} << 60;
constexpr OverloadKey key_is_merged = OverloadKey{1} << 63;

/// Ports may share a bit, which linear counting makes up for. Its logarithm is a Pade approximant here.
double ports_in_use(const Demand& demand) {
  if (!demand.flows_by_port.empty()) return static_cast<double>(demand.flows_by_port.size());
  const double bits = std::popcount(demand.ports);
  return bits * (129 - bits) / (130 - 2 * bits);
}

/// PFC pauses each port on its own, so all fill their part of the buffer. Without it, losses begin when the
/// busiest has.
double ports_that_fill(const Demand& demand) {
  if (demand.flows_by_port.empty()) return std::popcount(demand.ports);
  double all = 0;
  double most = 0;
  for (const auto& [port, flows] : demand.flows_by_port) {
    all += flows;
    most = std::max<double>(most, flows);
  }
  return all / most;
}

bool runs_one_of(const PacketConfig& config, std::initializer_list<Controller> controllers) {
  return config.transport_type().has_controller && std::ranges::count(controllers, config.controller) > 0;
}

}  // namespace

ControlCost::ControlCost(const PacketConfig& config)
    : config_(config),
      starts_slowly_(config.transport == "tcp"),
      overreacts_(runs_one_of(config, {Controller::timely}) ||
                  (runs_one_of(config, {Controller::dcqcn}) && config.switches.marks_ecn)),
      target_load_(runs_one_of(config, {Controller::hpcc, Controller::hpcc_pint}) ? config.control.target_load
                                                                                  : 1) {}

double ControlCost::window_of(double bytes, double line_rate, double round_trip_ns) const {
  return config_.window_factor > 0 ? std::min(bytes, config_.window_factor * line_rate * round_trip_ns)
                                   : bytes;
}

bool ControlCost::fits_its_window(const FlowHead& flow) const {
  // Without a window, a mark returns a round trip after the queue has grown for about another.
  constexpr double round_trips_to_a_mark = 2;
  const double round_trips = config_.window_factor > 0
                                 ? std::min(config_.window_factor, round_trips_to_a_mark)
                                 : round_trips_to_a_mark;
  return static_cast<double>(flow.bytes) <= round_trips * flow.limit * flow.round_trip_ns();
}

bool ControlCost::fills(double rate, double capacity) {
  return key_load.encode(rate / capacity) >= key_load.encode(1);
}

void ControlCost::count(Demand& demand, const FlowHead& flow, double rate, double sign) const {
  // A strand counts as its part of the whole message.
  const double strands = flow.strands();
  const double bytes = std::max(static_cast<double>(flow.bytes) * strands, 1.0);
  const double line_rate = flow.limit * strands;
  const double weight = sign * window_of(bytes, line_rate, flow.round_trip_ns()) / strands;
  if (demand.first_bytes == 0) demand.first_bytes = bytes;
  demand.is_mixed =
      demand.is_mixed || std::max(bytes, demand.first_bytes) > 2 * std::min(bytes, demand.first_bytes);
  demand.rate += sign * rate;
  demand.window += weight;
  demand.log_bytes += weight * coarse_log(bytes);
  demand.round_trip_ns += weight * flow.round_trip_ns();
  demand.line_rate += weight * line_rate;
}

void ControlCost::count_port(Demand& demand, LinkAddress from) const {
  const std::int64_t key = link_key(from.owner, from.side);
  if (config_.switches.uses_pfc) {
    demand.ports |= std::uint64_t{1} << (scramble(key) % 64);
  } else if (const auto known =
                 std::ranges::find(demand.flows_by_port, key, &std::pair<std::int64_t, std::uint32_t>::first);
             known != demand.flows_by_port.end()) {
    ++known->second;
  } else {
    demand.flows_by_port.emplace_back(key, 1);
  }
}

OverloadKey ControlCost::overload_of(const Demand& demand, double rate, const Outlet& outlet) const {
  const double capacity = outlet.capacity;
  if (demand.window < 1 || rate <= 0 || !fills(rate, capacity)) return 0;
  const double load = rate / capacity;
  // Only chance makes queues on a link that is just full.
  if (outlet.random_cables == 1 && key_load.encode(load) == key_load.encode(1)) return 0;
  const double per_window = 1 / demand.window;
  const double round_trip_ns = demand.round_trip_ns * per_window;
  if (demand.window <= capacity * round_trip_ns) return 0;
  const double bytes = coarse_power(static_cast<std::uint32_t>(demand.log_bytes * per_window));
  const double line_rate = demand.line_rate * per_window;
  const double flows = std::max(std::round(demand.window / window_of(bytes, line_rate, round_trip_ns)), 1.0);
  // A trunk is several ports.
  const double ports = std::min(std::max(ports_that_fill(demand), rate / line_rate), flows);
  const double ideal_ns = flows * bytes / capacity;
  // Details are lost on long flows, and on a mix that its mean describes only roughly.
  const int coarseness = demand.is_mixed ? 2 : ideal_ns >= long_ns(config_) ? 1 : 0;
  constexpr double many_ports = 16;
  // Two flows behind every other port are enough to put the senders out of step.
  const bool is_merged = rate >= 1.5 * ports_in_use(demand) * line_rate;
  return key_flows.encode(flows, demand.is_mixed || flows >= (coarseness > 0 ? 8 : 32) ? 1 : 0) |
         key_bytes.encode(ideal_ns >= endless_ns(round_trip_ns, config_) ? INFINITY : bytes, coarseness) |
         key_round_trip.encode(round_trip_ns, demand.is_mixed ? 3 : coarseness) |
         key_ports.encode(coarseness > 0 ? std::min(ports, many_ports) : ports, std::min(coarseness, 1)) |
         key_line_rate.encode(line_rate / capacity) |
         key_load.encode(load, load < 2 ? 0 : std::max(coarseness, 1)) |
         (demand.is_mixed ? key_is_mixed : 0) | (is_merged ? key_is_merged : 0);
}

bool ControlCost::is_mutual(OverloadKey key) { return skew_code_of(key) != 0; }

OverloadKey ControlCost::mutual(OverloadKey key, double capacity, double spread_ns) const {
  const double round_trips = key_flows.decode(key) * key_bytes.decode(key) / capacity >= long_ns(config_)
                                 ? 0
                                 : spread_ns / key_round_trip.decode(key);
  return key | OverloadKey{round_trips < 2 ? 1U : round_trips < 8 ? 2U : 3U} << key_skew_shift;
}

Lateness ControlCost::run_trial(OverloadKey key, const Outlet& outlet) const {
  const double capacity = outlet.capacity;
  const int skew_code = skew_code_of(key);
  return lateness_under(
      {.flows = key_flows.decode(key),
       .bytes = key_bytes.decode(key),
       .round_trip_ns = key_round_trip.decode(key),
       .line_rate = key_line_rate.decode(key) * capacity,
       .offered_rate = key_load.decode(key) * capacity / key_flows.decode(key),
       .capacity = capacity,
       .ports = key_ports.decode(key),
       .is_mixed = (key & key_is_mixed) != 0,
       .is_mutual = skew_code > 0,
       .skew_ns = skew_code > 1 ? std::ldexp(key_round_trip.decode(key), 2 * skew_code - 2) : 0,
       .random_cables = outlet.random_cables,
       .is_merged = (key & key_is_merged) != 0,
       .gateway = outlet.gateway != nullptr ? std::optional(*outlet.gateway) : std::nullopt},
      config_);
}

struct ControlCost::Trial {
  OverloadKey key = 0;
  Outlet outlet;
  bool is_at_gateway = false;
  Lateness lateness;

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, key, outlet.capacity, outlet.random_cables, is_at_gateway, lateness.ns,
                   lateness.steady_loss);
  }
};

void ControlCost::share_trials(Bulletin& findings) {
  findings_ = &findings;
  findings.set_reader([this](const std::string& note) {
    auto trial = unpack<Trial>(note);
    trials_.try_emplace({trial.key, trial.outlet.capacity, trial.outlet.random_cables, trial.is_at_gateway},
                        std::move(trial.lateness));
  });
}

[[gnu::noinline]] const Lateness& ControlCost::trial(OverloadKey key, const Outlet& outlet) const {
  const std::tuple name(key, outlet.capacity, outlet.random_cables, outlet.gateway != nullptr);
  auto known = trials_.find(name);
  if (known == trials_.end() && findings_ != nullptr) {
    findings_->read();
    known = trials_.find(name);
  }
  if (known != trials_.end()) return known->second;
  Trial trial{key, outlet, outlet.gateway != nullptr, run_trial(key, outlet)};
  if (findings_ != nullptr) findings_->post(pack(trial));
  return trials_[name] = std::move(trial.lateness);
}

double ControlCost::lateness_ns(OverloadKey key, const Outlet& outlet, std::uint32_t place,
                                double bytes) const {
  const Lateness& lateness = trial(key, outlet);
  const auto flows = static_cast<std::uint64_t>(key_flows.decode(key));
  const double own_ns = lateness.ns[place % flows * lateness.ns.size() / flows];
  // A flow that is smaller than the others meets only a part of their trouble.
  const double ideal_ns = static_cast<double>(flows) * bytes / outlet.capacity;
  if (std::isinf(key_bytes.decode(key)))
    return own_ns * std::min(1.0, ideal_ns / endless_ns(key_round_trip.decode(key), config_)) +
           lateness.steady_loss * ideal_ns;
  return own_ns * std::min(1.0, bytes / key_bytes.decode(key));
}

// A window that the path would send in under a round trip takes a whole one, unless it is the last.
double ControlCost::lone_rate(Bytes wire_bytes, double path_rate, double round_trip_ns) const {
  const bool has_short_window = config_.window_factor > 0 && config_.window_factor < 1;
  if (!has_short_window && !starts_slowly_) return path_rate;
  const double frame = config_.full_frame_bytes();
  const double bandwidth_delay = path_rate * round_trip_ns;
  auto left = static_cast<double>(wire_bytes);
  double rounds = 0;
  if (starts_slowly_) {
    for (double window = tcp_first_window_packets * frame; window < std::min(left, bandwidth_delay);
         window *= 2) {
      left -= window;
      ++rounds;
    }
  } else if (const double window = std::ceil(config_.window_factor * bandwidth_delay / config_.mtu) * frame;
             window < std::min(left, bandwidth_delay)) {
    rounds = std::ceil(left / window) - 1;
    left -= rounds * window;
  }
  return rounds == 0 ? path_rate
                     : static_cast<double>(wire_bytes) / (rounds * round_trip_ns + left / path_rate);
}

}  // namespace orrery
