#include "network/packet/packet_keys.h"

#include <fmt/core.h>

#include "engine/support/keys.h"
#include "engine/support/quantities.h"
#include "engine/support/text.h"

namespace orrery {
namespace {

Duration positive_duration(const Value& value) {
  if (read_duration(value) == Duration()) value.fail("is 0; give a time above that");
  return read_duration(value);
}

std::uint32_t size_within(const Value& value, Bytes least, Bytes most) {
  if (read_size(value) < least || read_size(value) > most)
    value.fail(fmt::format("is {}; give {} B to {} B", value.text(), least, most));
  return static_cast<std::uint32_t>(read_size(value));
}

void read_control(const Value& map, ControllerConfig& control) {
  Keys keys(map);
  if (const Value* value = keys.find("min-rate")) control.min_rate = read_bytes_per_ns(*value);
  if (const Value* value = keys.find("increase"))
    control.increase = control.dctcp_increase = read_bytes_per_ns(*value);
  if (const Value* value = keys.find("fast-increase")) control.fast_increase = read_bytes_per_ns(*value);
  if (const Value* value = keys.find("gain")) control.gain = read_share(*value);
  if (const Value* value = keys.find("alpha-period"))
    control.alpha_period = std::max(positive_duration(*value), Duration::from_ns(1));
  if (const Value* value = keys.find("decrease-period"))
    control.decrease_period = std::max(positive_duration(*value), Duration::from_ns(1));
  if (const Value* value = keys.find("increase-period"))
    control.increase_period = std::max(positive_duration(*value), Duration::from_ns(1));
  if (const Value* value = keys.find("target-load")) control.target_load = std::max(read_share(*value), 0.01);
  keys.refuse_unused();
}

void read_transport(Keys& keys, PacketConfig& config) {
  if (const Value* value = keys.find("transport")) {
    config.transport = value->choice<Transport>(
        {{"roce", Transport::roce}, {"tcp", Transport::tcp}, {"datagram", Transport::datagram}});
  }
  const bool is_roce = config.transport == Transport::roce;
  const auto for_roce = [&](const char* name) {
    const Value* value = keys.find(name);
    if (value != nullptr && !is_roce) value->fail("only applies to the transport roce; remove it");
    return value;
  };
  if (!is_roce) {
    config.controller = Controller::none;
    config.has_window = config.switches.uses_pfc = config.switches.marks_ecn = false;
  }
  if (const Value* value = for_roce("congestion-control")) {
    config.controller = value->choice<Controller>({{"none", Controller::none},
                                                   {"dcqcn", Controller::dcqcn},
                                                   {"hpcc", Controller::hpcc},
                                                   {"hpcc-pint", Controller::hpcc_pint},
                                                   {"timely", Controller::timely},
                                                   {"dctcp", Controller::dctcp}});
  }
  if (config.controller == Controller::hpcc || config.controller == Controller::hpcc_pint) {
    config.window_follows_rate = true;
    config.window_factor = 1;
    config.control.additive_rounds = 0;
    config.control.has_rate_per_hop = false;
  }
  if (const Value* value = for_roce("control")) read_control(*value, config.control);
  if (const Value* value = for_roce("window")) {
    config.has_window = folded(value->text()) != "none";
    if (config.has_window) config.window_factor = read_ratio(*value);
  }
  if (const Value* value = config.transport != Transport::datagram ? keys.find("timeout") : nullptr)
    config.timeout = positive_duration(*value);
}

void read_balancing(Keys& keys, PacketConfig& config) {
  if (const Value* value = keys.find("load-balancing")) {
    config.balancing = value->choice<Balancing>({{"ecmp", Balancing::ecmp},
                                                 {"flowlet", Balancing::flowlet},
                                                 {"spray", Balancing::spray},
                                                 {"adaptive", Balancing::adaptive}});
  }
  const Value* packets = keys.find("flowlet-packets");
  const Value* gap = keys.find("flowlet-gap");
  if (const Value* given = packets != nullptr ? packets : gap;
      given != nullptr && config.balancing != Balancing::flowlet) {
    given->fail("only applies to 'load-balancing: flowlet'; add that, or remove this");
  }
  if (packets != nullptr && gap != nullptr)
    gap->fail("cannot go with 'flowlet-packets'; keep one of the two");
  if (packets != nullptr) config.flowlet_packets = packets->count(1, INT32_MAX);
  if (gap != nullptr) config.flowlet_gap = read_duration(*gap);
}

void read_switches(Keys& keys, SwitchConfig& switches) {
  if (const Value* value = keys.find("buffer")) {
    switches.buffer = folded(value->text()) == "unlimited" ? SwitchConfig::unlimited
                                                           : std::max<Bytes>(read_size(*value), 1);
  }
  if (const Value* value = keys.find("pfc")) switches.uses_pfc = value->flag();
  if (const Value* value = keys.find("headroom")) switches.headroom_factor = value->non_negative();
  const Value* ecn = keys.find("ecn");
  if (ecn == nullptr) return;
  switches.marks_ecn = ecn->is_map() || ecn->flag();
  if (!ecn->is_map()) return;
  Keys marking(*ecn);
  const Value& most = marking.require("max");
  const Bytes least = read_size(marking.require("min"));
  if (read_size(most) < least) most.fail("is below 'min'; give at least that");
  switches.scales_thresholds = false;
  switches.least_marked_queue = {{1, least}};
  switches.always_marked_queue = {{1, read_size(most)}};
  if (const Value* value = marking.find("probability"))
    switches.highest_marking_chance = {{1, read_share(*value)}};
  marking.refuse_unused();
}

}  // namespace

PacketConfig default_packet_config(const TopologyDescription& topology) {
  using Family = TopologyDescription::Family;
  PacketConfig config;
  // Routes round a ring or through a third group depend on each other in cycles, which PFC can deadlock on.
  config.switches.uses_pfc = topology.family != Family::torus && topology.family != Family::dragonfly &&
                             std::ranges::count(topology.dimensions, Shape::ring, &Dimension::shape) == 0;
  return config;
}

void read_packet_keys(const Value& map, PacketConfig& config) {
  constexpr Bytes longest_header = 500;
  Keys keys(map);
  if (const Value* value = keys.find("mtu")) config.mtu = size_within(*value, 1, PacketConfig::max_mtu);
  if (const Value* value = keys.find("header")) {
    config.header_bytes = size_within(*value, 0, longest_header);
    config.ack_bytes = config.header_bytes + 4;
  }
  if (const Value* value = keys.find("hop-limit"))
    config.hop_limit = static_cast<std::uint8_t>(value->count(1, UINT8_MAX));
  if (const Value* value = keys.find("error-rate")) config.error_rate = read_share(*value);
  read_transport(keys, config);
  read_balancing(keys, config);
  read_switches(keys, config.switches);
  if (const Value* value = keys.find("queue-samples"))
    config.recording.queue_period = positive_duration(*value);
  if (const Value* value = keys.find("record-messages")) {
    config.recording.records_messages = value->flag();
    if (value->flag() && config.transport == Transport::datagram)
      value->fail("needs a transport with acknowledgements; remove it");
  }
  keys.refuse_unused();
}

}  // namespace orrery
