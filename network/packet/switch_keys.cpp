#include "network/packet/switch_keys.h"

#include <algorithm>
#include <map>

#include "support/text/quantities.h"
#include "support/text/text.h"

namespace orrery {
namespace {

constexpr Bytes largest_queue = Bytes{1} << 40;

KeyTable marking_keys(SwitchConfig& switches) {
  using ByRate = std::map<double, double>;
  static constexpr double usual_rate = 50;
  const Format<ByRate> size = {"a size", [](const Value& value) { return ByRate{{1, read_size(value)}}; }};
  const Format<ByRate> share = {as::share().description, [](const Value& value) {
                                  return ByRate{{1, read_share(value)}};
                                }};
  return {Key("min", switches.least_marked_queue, size, Default::required(),
              "Kmin. Without the map, 800 KB at 400 Gb/s, and in proportion at other rates; for UET, a fifth "
              "of a bandwidth-delay product")
              .otherwise([&switches] {
                switches.least_marked_queue = {{usual_rate, 800e3}};
              }),
          Key("max", switches.always_marked_queue, size, Default::required(),
              "Kmax. Without the map, 3.2 MB likewise; for UET, four fifths")
              .otherwise([&switches] {
                switches.always_marked_queue = {{usual_rate, 3200e3}};
              })
              .then([&switches](const Value& most) {
                if (switches.always_marked_queue < switches.least_marked_queue)
                  most.fail("is below 'min'; give at least that");
                switches.scales_thresholds = false;
              }),
          Key("probability", switches.highest_marking_chance, share, "20%",
              "Pmax: the chance of a mark just below Kmax. For UET the default is 100%")};
}

KeyTable buffer_keys(PacketConfig& config, bool has_cyclic_routes) {
  SwitchConfig& switches = config.switches;
  const Format<Bytes> buffer = {"a size, or `unlimited`", [](const Value& value) {
                                  return folded(value.text()) == "unlimited"
                                             ? SwitchConfig::unlimited
                                             : std::max<Bytes>(read_size(value), 1);
                                }};
  const Format<bool> flag_or_map = {"`on`, `off` or a map",
                                    [](const Value& value) { return value.is_map() || value.flag(); }};
  const auto if_unlimited = [&switches] {
    return switches.uses_pfc && switches.buffer == SwitchConfig::unlimited
               ? "has no effect on an unlimited buffer, which never pauses a link"
               : "";
  };
  return {Key("buffer", switches.buffer, buffer, Default::is("32 MiB beyond the headroom"),
              "The shared buffer of each switch")
              .warns([&switches] {
                return switches.queue > 0 ? "has no effect while each port has a 'queue' of its own" : "";
              }),
          Key("queue", switches.queue, as::size(1, largest_queue),
              Default::is("none; for UET without PFC, a bandwidth-delay product, or 5 without trimming"),
              "The size of each data queue of a port, in place of a shared buffer"),
          Key("pfc", switches.uses_pfc, as::flag(),
              Default::is("on for RoCE, but off on rings, grids and dragonflies"),
              "Priority flow control. Routes that form cycles can deadlock under it")
              .otherwise([&config, has_cyclic_routes] {
                config.switches.uses_pfc =
                    config.transport_type().uses_pfc && !has_cyclic_routes && config.switches.queue == 0;
              })
              .then([&switches](const Value& given) {
                if (switches.uses_pfc && switches.queue > 0)
                  given.fail("needs a shared buffer; remove it or 'queue'");
              })
              .warns(if_unlimited),
          Key("headroom", switches.headroom_factor, as::non_negative(), "3",
              "PFC headroom in one-way bandwidth-delay products of the link, plus four packets")
              .warns([&switches, if_unlimited] {
                return switches.uses_pfc ? if_unlimited() : "has no effect while 'pfc' is off";
              }),
          Key("ecn", switches.marks_ecn, flag_or_map, Default::is("on for RoCE and UET"),
              "Marks packets by the length of the queue")
              .with_parts(marking_keys(switches))
              .otherwise([&config] { config.switches.marks_ecn = config.transport_type().heeds_marks; })
              .warns([&config] {
                return config.switches.marks_ecn && !heeds_marks(config)
                           ? "has no effect on any time, since only RoCE under dcqcn or dctcp, and UET, "
                             "react to marks"
                           : "";
              })};
}

KeyTable class_keys(PacketConfig& config) {
  SwitchConfig& switches = config.switches;
  return KeyTable{
      Key("trimming", switches.trims, as::flag(), Default::is("on for UET without PFC"),
          "A packet that does not fit its queue loses its payload, and goes on in the control class")
          .otherwise(
              [&config] { config.switches.trims = config.is_ultra_ethernet() && !config.switches.uses_pfc; })
          .then([&config](const Value& given) {
            if (!config.switches.trims) return;
            require_ultra_ethernet(config, given);
            if (config.switches.uses_pfc) given.fail("cannot go with 'pfc'; keep one of the two");
          }),
      Key("control-class", switches.has_control_class, as::flag(), Default::is("on for UET"),
          "Acknowledgements have a [traffic class](packets.md#traffic-classes) of their own, ahead of all "
          "data")
          .otherwise([&config] { config.switches.has_control_class = config.is_ultra_ethernet(); })
          .then([&config](const Value& given) {
            if (config.switches.has_control_class) return require_acknowledgements(config, given);
            if (config.switches.trims)
              given.fail("is off, but trimmed packets need it; turn 'trimming' off too");
          }),
      Key("control-queue", switches.control_queue, as::size(1, largest_queue),
          Default::is("twice the `queue`"),
          "The size of that class's queue. Beside a shared buffer it has no limit")
          .warns([&switches] {
            return switches.has_control_class && switches.queue > 0
                       ? ""
                       : "has no effect without 'control-class' and 'queue'";
          })}
      .also(config.class_of_npu, config.control_turns, switches.sized_for_rate,
            switches.slow_links_shrink_queues, switches.marks_at_last_bit, switches.last_switch_marks);
}

}  // namespace

bool heeds_marks(const PacketConfig& config) {
  if (!config.transport_type().has_controller) return config.transport_type().heeds_marks;
  return config.controller == Controller::dcqcn || config.controller == Controller::dctcp;
}

void require_ultra_ethernet(const PacketConfig& config, const Value& given) {
  if (!config.is_ultra_ethernet()) given.fail("only applies to 'transport: uet'; add that, or remove this");
}

void require_acknowledgements(const PacketConfig& config, const Value& given) {
  if (!config.transport_type().has_acknowledgements)
    given.fail("needs a transport with acknowledgements; remove it");
}

KeyTable switch_keys(PacketConfig& config, bool has_cyclic_routes) {
  return buffer_keys(config, has_cyclic_routes).add(class_keys(config));
}

}  // namespace orrery
