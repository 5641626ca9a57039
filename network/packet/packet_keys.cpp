#include <fmt/format.h>

#include <algorithm>
#include <bit>

#include "engine/time_text.h"
#include "network/packet/packet_config.h"
#include "network/packet/switch_keys.h"

namespace orrery {
namespace {

bool is_hpcc(const PacketConfig& config) {
  return config.controller == Controller::hpcc || config.controller == Controller::hpcc_pint;
}
bool has_controller(const PacketConfig& config) { return config.transport_type().has_controller; }

void require_controller(const PacketConfig& config, const Value& given) {
  if (has_controller(config) || config.is_ultra_ethernet()) return;
  std::vector<std::string_view> names;
  for (const TransportType& type : transport_types().all()) {
    if (type.has_controller || type.is_ultra_ethernet) names.push_back(type.name);
  }
  given.fail(fmt::format("only applies to the transport {}; remove it", fmt::join(names, " or ")));
}

/// For a choice that is either Ultra Ethernet's or another transport's.
void require_fitting_choice(const PacketConfig& config, const Value& given, bool is_of_ultra_ethernet,
                            const char* choices_of_ultra_ethernet) {
  if (is_of_ultra_ethernet == config.is_ultra_ethernet()) return;
  given.fail(
      is_of_ultra_ethernet
          ? fmt::format("is {}, which needs 'transport: uet'; add that, or choose another", given.text())
          : fmt::format("is {}, which the transport uet does not have; give {}", given.text(),
                        choices_of_ultra_ethernet));
}

Format<Controller> controller_format() {
  std::vector<std::pair<std::string_view, Controller>> options;
  for (std::size_t i = 0; i < controller_names.size(); ++i)
    options.emplace_back(controller_names[i], static_cast<Controller>(i));
  return as::choice(options);
}

KeyTable frame_keys(PacketConfig& config) {
  constexpr Bytes longest_header = 500;
  constexpr std::uint32_t usual_header = 62;
  constexpr std::uint32_t ultra_ethernet_header = 64;
  const auto size_acks = [&config] {
    config.ack_bytes = config.header_bytes + (config.is_ultra_ethernet() ? 0 : 4);
  };
  return {Key("mtu", config.mtu, as::size(1, PacketConfig::max_mtu), "4096 B", "The payload of a packet"),
          Key("header", config.header_bytes, as::size(0, longest_header), Default::is("62 B; for UET 64 B"),
              "Its overhead. An acknowledgement is the header and 4 bytes; for UET, the header")
              .then([&config, size_acks](const Value& given) {
                size_acks();
                if (config.ack_bytes == 0)
                  given.fail("is 0, but UET's control packets are all header; give 1 B or more");
              })
              .otherwise([&config, size_acks] {
                config.header_bytes = config.is_ultra_ethernet() ? ultra_ethernet_header : usual_header;
                size_acks();
              }),
          Key("hop-limit", config.hop_limit, as::count(1, UINT8_MAX), Default::is("none"),
              "A packet is dropped after this many links"),
          Key("error-rate", config.error_rate, as::small_share(), "0%",
              "The chance of losing a packet on a link that has none of its own")};
}

Key timeout_key(PacketConfig& config, double long_round_trip_ns) {
  // A gateway's full queue adds a round trip in each direction.
  const Duration usual = Duration::nearest_ps(1e6 + 3 * long_round_trip_ns);
  return Key("timeout", config.timeout, as::positive_duration(),
             Default::is("1 ms, or [UET's](ultra-ethernet.md#parameters); plus 3 round trips between sites"),
             "The RTO: time without progress before what is lost is sent again")
      .then([&config](const Value& given) { require_acknowledgements(config, given); })
      .otherwise([&config, usual] { config.timeout = usual; })
      .warns([&config, long_round_trip_ns] {
        if (config.timeout.ns() > long_round_trip_ns) return std::string();
        return fmt::format(
            "is within the {} round trip between sites, so a repeat times out before its ACK can "
            "return; give more",
            format_nanoseconds(long_round_trip_ns));
      });
}

Key transport_key(PacketConfig& config) {
  return Key("transport", config.transport, as::one_of(transport_types().names()), "roce",
             "What the NPUs run over the fabric")
      .then([&config](const Value& /*given*/) { config.choose_transport(config.transport); })
      .otherwise([&config] { config.choose_transport(config.transport); });
}

KeyTable transport_keys(PacketConfig& config, const FabricFacts& fabric) {
  const Format<double> window = {"a ratio, or `none`", [](const Value& value) {
                                   return folded(value.text()) == "none" ? 0 : read_ratio(value);
                                 }};
  return {Key("congestion-control", config.controller, controller_format(),
              Default::is("dcqcn; for UET nscc"), "RoCE's controller; the last three are UET's")
              .otherwise([&config] {
                config.controller = has_controller(config)       ? Controller::dcqcn
                                    : config.is_ultra_ethernet() ? Controller::nscc
                                                                 : Controller::none;
              })
              .then([&config](const Value& given) {
                require_controller(config, given);
                require_fitting_choice(config, given, config.controller >= Controller::nscc,
                                       "nscc, rccc or nscc+rccc");
                if (!is_hpcc(config)) return;
                config.window_follows_rate = true;
                config.control.additive_rounds = 0;
                config.control.has_rate_per_hop = false;
              }),
          Key("control", config.control.keys(config.controller), Default::is("its keys' own"),
              "The keys of RoCE's controller")
              .then([&config](const Value& given) {
                if (config.is_ultra_ethernet())
                  given.fail("is for RoCE; put those of NSCC and RCCC under 'uet'");
                require_controller(config, given);
              })
              .in_own_section()
              .warns([&config] {
                return heeds_marks(config) && !config.switches.marks_ecn
                           ? "has no effect while 'ecn' is off, since nothing makes a sender slow down"
                           : "";
              }),
          Key("window", config.window_factor, window, Default::is("2; for HPCC 1; for UET 1.5"),
              "RoCE's window, and UET's first and largest, in bandwidth-delay products")
              .then([&config](const Value& given) {
                require_controller(config, given);
                if (config.is_ultra_ethernet() && config.window_factor == 0)
                  given.fail("is none, but UET needs one; give a ratio such as 1.5");
              })
              .otherwise([&config] {
                config.window_factor = !has_controller(config) ? 0 : is_hpcc(config) ? 1 : 2;
                if (config.is_ultra_ethernet()) config.window_factor = 1.5;
              }),
          timeout_key(config, fabric.long_round_trip_ns)};
}

/// The options of each transport that has any, as a map under the transport's name.
KeyTable own_transport_keys(PacketConfig& config) {
  KeyTable table;
  for (const TransportType& type : transport_types().all()) {
    const std::vector<KeyHelp> parts = type.make()->keys().help();
    if (parts.empty()) continue;
    const auto is_chosen = [&config, &type] { return config.transport == type.name; };
    const auto read = [&config, is_chosen](const Value& given) {
      if (is_chosen()) config.transport_design->keys().read(given);
    };
    table.add(Key(type.name, "a map", read, Default::is("its keys' own"), "For the transport of that name")
                  .with_help(parts)
                  .warns([&config, is_chosen] {
                    return is_chosen() ? "" : "has no effect when 'transport' is " + config.transport;
                  }));
    table.finish([&type, is_chosen, read](Keys& keys) {
      if (is_chosen() && keys.find(type.name) == nullptr)
        read(keys.require("transport").empty_map(type.name));
    });
    table.shows_members([&config, is_chosen](JsonWriter& json) {
      if (is_chosen()) config.transport_design->keys().write(json.key(config.transport));
    });
  }
  return table;
}

Key entropies_key(PacketConfig& config) {
  return Key("entropies", config.entropies, as::count(1, Packet::max_entropies), "64",
             "The entropy values that a UET sender chooses from; a power of two")
      .then([&config](const Value& given) {
        require_ultra_ethernet(config, given);
        if (std::has_single_bit(config.entropies)) return;
        given.fail(fmt::format("is {}; give a power of two, such as {}", config.entropies,
                               std::bit_ceil(config.entropies)));
      })
      .warns([&config] {
        return config.chooses_entropy()
                   ? ""
                   : "has no effect unless 'load-balancing' is oblivious, bitmap, reps or mixed";
      });
}

KeyTable balancing_keys(PacketConfig& config, bool has_planes) {
  const auto for_flowlets = [&config](const Value& given) {
    if (config.balancing != Balancing::flowlet)
      given.fail("only applies to 'load-balancing: flowlet'; add that, or remove this");
  };
  KeyTable table = {
      Key("load-balancing", config.balancing,
          as::choice<Balancing>({{"ecmp", Balancing::ecmp},
                                 {"flowlet", Balancing::flowlet},
                                 {"spray", Balancing::spray},
                                 {"adaptive", Balancing::adaptive},
                                 {"oblivious", Balancing::oblivious},
                                 {"bitmap", Balancing::bitmap},
                                 {"reps", Balancing::reps},
                                 {"mixed", Balancing::mixed}}),
          Default::is("ecmp; with planes, spray; for UET mixed"),
          "A path for each flow or flowlet, for each packet at random, or by the queue that drains first. "
          "The last four are [UET's](ultra-ethernet.md#load-balancing)")
          .otherwise([&config, has_planes] {
            config.balancing = config.is_ultra_ethernet() ? Balancing::mixed
                               : has_planes               ? Balancing::spray
                                                          : Balancing::ecmp;
          })
          .then([&config](const Value& given) {
            if (config.chooses_entropy() || config.balancing == Balancing::flowlet)
              require_fitting_choice(config, given, config.chooses_entropy(),
                                     "ecmp, spray, adaptive, oblivious, bitmap, reps or mixed");
          })
          .warns([&config] {
            const bool changes_path =
                config.balancing == Balancing::spray || config.balancing == Balancing::adaptive;
            if (config.controller != Controller::hpcc || !changes_path) return "";
            return "gives successive packets different paths, but hpcc compares their records as if from "
                   "one, so its rates are not to be trusted; use hpcc-pint, or ecmp";
          }),
      entropies_key(config),
      Key("flowlet-packets", config.flowlet_packets, as::count(1, INT32_MAX), Default::is("none"),
          "A flowlet ends after this many packets")
          .then(for_flowlets),
      Key("flowlet-gap", config.flowlet_gap, as::duration(), "5 us", "Or else after a pause this long")
          .then([&config, for_flowlets](const Value& given) {
            for_flowlets(given);
            if (config.flowlet_packets > 0)
              given.fail("cannot go with 'flowlet-packets'; keep one of the two");
          })};
  return table.finish([&config, has_planes](Keys& keys) {
    if (!has_planes || config.controller != Controller::hpcc || keys.find("load-balancing") != nullptr)
      return;
    keys.require("congestion-control")
        .warn(
            "is hpcc, which takes successive packets for those of one path, but they "
            "are sprayed over the planes; use hpcc-pint, or 'load-balancing: ecmp'");
  });
}

KeyTable recording_keys(PacketConfig& config) {
  RecordingConfig& recording = config.recording;
  return KeyTable{Key("queue-samples", recording.queue_period, as::positive_duration(), Default::is("none"),
                      "The period of the time series in `/queues`"),
                  Key("record-messages", recording.records_messages, as::flag(), "off",
                      "A row in `/messages` for every message")
                      .then([&config](const Value& given) {
                        if (config.recording.records_messages) require_acknowledgements(config, given);
                      })}
      .also(recording.queues_from, recording.queues_until, recording.completion_file, recording.pfc_file,
            recording.queue_file);
}

}  // namespace

KeyTable ControllerConfig::keys(const Controller& controller) {
  using enum Controller;
  const auto key = [&](const char* name, auto& member, auto format, Default fallback, const char* meaning,
                       const std::vector<Controller>& users) {
    std::vector<std::string_view> names;
    names.reserve(users.size());
    for (const Controller user : users) names.push_back(name_of(user));
    const std::string list = fmt::format("{}", fmt::join(names, ", "));
    return Key(name, member, format, std::move(fallback), fmt::format("{} ({})", meaning, list))
        .warns([&controller, users, list] {
          if (std::ranges::count(users, controller) > 0) return std::string();
          return fmt::format("has no effect when 'congestion-control' is {}; it is for {}",
                             name_of(controller), list);
        });
  };
  const auto period = [&](const char* name, Duration& member, Default fallback, const char* meaning) {
    return key(name, member, as::positive_duration(), std::move(fallback), meaning, {dcqcn})
        .then([&member](const Value& /*given*/) { member = std::max(member, Duration::from_ns(1)); });
  };
  const std::vector all = {dcqcn, hpcc, hpcc_pint, timely, dctcp};
  return KeyTable{
      key("min-rate", min_rate, as::rate(), "100 Mb/s", "The least rate", all),
      key("increase", increase, as::rate(),
          Default::is("0.2% of the line rate; for DCTCP a packet a round trip"), "The additive increase",
          all),
      key("fast-increase", fast_increase, as::rate(), Default::is("1% of the line rate"),
          "The hyper increase", {dcqcn, timely}),
      key("gain", gain, as::share(), "1/16", "g, the weight of a sample in alpha", {dcqcn, dctcp}),
      period("alpha-period", alpha_period, "55 us", "Between updates of alpha"),
      period("decrease-period", decrease_period, "4 us", "The least time between cuts"),
      period("increase-period", increase_period, "55 us", "Between increases"),
      key("target-load", target_load, as::share(), "95%", "The load to steer for", {hpcc, hpcc_pint})
          .then([this](const Value& /*given*/) { target_load = std::max(target_load, 0.01); })}
      .also(fast_recovery_rounds, clamps_target, dctcp_increase, additive_rounds, reacts_to_every_ack,
            has_rate_per_hop, skips_empty_hops, telemetry_scale, pint_base, pint_share);
}

KeyTable PacketConfig::keys(const FabricFacts& fabric) {
  return KeyTable{transport_key(*this)}
      .add(frame_keys(*this))
      .add(transport_keys(*this, fabric))
      .add(own_transport_keys(*this))
      .add(balancing_keys(*this, fabric.has_planes))
      .add(switch_keys(*this, fabric.has_cyclic_routes))
      .add(recording_keys(*this))
      .add(Key("in-server", has_flows_in_servers, as::choice<bool>({{"packets", false}, {"flows", true}}),
               "packets", "How traffic within a server moves. Flows cost far less"))
      .also(follows_ns3, ack_bytes, window_follows_rate, uses_longest_round_trip, paces, ack_interval,
            chunk_bytes, goes_back_to_chunk, acks_ignore_pause, nic_pauses, switches.scales_thresholds)
      .finish([this, fabric](Keys& given) {
        if (transport_type().fit_to_fabric && fabric.topology != nullptr)
          transport_type().fit_to_fabric(*this, fabric, given);
        if (switches.control_queue == 0) switches.control_queue = 2 * switches.queue;
      });
}

}  // namespace orrery
