#include "simulation/inputs/ns3/ns3_file.h"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <functional>
#include <map>
#include <optional>

#include "network/topology/graph/graph_topology.h"
#include "support/pending_file.h"
#include "support/text/quantities.h"
#include "support/text/text.h"
#include "support/text/text_file.h"
#include "support/text/tokens.h"

namespace orrery {
namespace {

constexpr double one_bit_per_second_in_bytes_per_ns = 1 / 8e9;

std::string upper_case(std::string_view word) {
  std::string upper(word);
  std::ranges::transform(upper, upper.begin(), [](unsigned char letter) { return std::toupper(letter); });
  return upper;
}

/// Translates the keys of ASTRA-sim's ns-3 configuration into the settings of the packet backend.
class Ns3Reader {
 public:
  Ns3Reader(const std::string& path, Warnings& warnings) : path_(path), tokens_(path), warnings_(warnings) {
    config_.follows_ns3 = config_.uses_longest_round_trip = true;
    config_.mtu = 1000;

    config_.switches.buffer = Bytes{16} << 20;
    config_.recording.queue_period = Duration::from_ns(100);
    config_.control.increase = 50e6 * one_bit_per_second_in_bytes_per_ns;
    config_.control.fast_increase = 2 * config_.control.increase;
    add_host_keys();
    add_controller_keys();
    add_switch_keys();
    add_output_keys();
  }

  [[nodiscard]] bool has_line_with_known_key() {
    while (!tokens_.at_end()) {
      const std::string word = upper_case(tokens_.next(""));
      if (readers_.contains(word)) return true;

      tokens_.skip_line();
    }
    return false;
  }

  NetworkDescription read(const std::string& topology_path, std::span<const Setting> settings) {
    while (!tokens_.at_end()) read_key();
    for (const Setting& setting : settings) read_setting(setting);
    for (const Setting& setting : settings) warn_if_idle(setting);
    constexpr std::array<std::uint32_t, 6> header_bytes = {36, 36, 78, 38, 44, 36};
    config_.header_bytes = header_bytes.at(static_cast<std::size_t>(config_.controller));
    config_.ack_bytes = config_.controller == Controller::hpcc ? 76 : 48;
    config_.goes_back_to_chunk = config_.goes_back_to_chunk && config_.chunk_bytes > 0;
    config_.window_factor = has_window_ ? 1 : 0;
    config_.recording.records_messages = true;
    if (config_.recording.queue_file.empty()) config_.recording.queue_period = Duration();
    if (traces_packets_ && names_packet_trace_)
      warn("the binary packet log TRACE_OUTPUT_FILE is not written; set ENABLE_TRACE 0 to silence this");

    const GraphShape graph = read_graph_file(topology_path.empty() ? locate_topology() : topology_path);
    NetworkDescription network = NetworkDescription::around(describe_graph(graph));
    network.backend = "packet";
    network.packet = config_;
    if (link_down_time_ > Duration()) network.faults = Faults(cables_going_down(graph));
    return network;
  }

 private:
  using Users = std::vector<Controller>;

  struct Reader {
    std::function<void()> read;
    /// The congestion controllers under which the key has an effect; unset means all.
    std::optional<Users> users;
  };

  void add(const char* key, std::function<void()> read) { readers_[key] = {std::move(read), users_}; }

  /// The keys that `declare` adds have an effect only under `users`.
  void only_for(Users users, const std::function<void()>& declare) {
    users_ = std::move(users);
    declare();
    users_.reset();
  }

  void warn(const std::string& text) { warnings_.add(path_ + ": " + text); }

  void read_key() {
    key_ = upper_case(tokens_.next(""));
    if (const auto reader = readers_.find(key_); reader != readers_.end()) return reader->second.read();
    if (!key_.starts_with('#')) {
      warnings_.add(path_ + std::to_string(std::min(++unknown_keys_, 20)),
                    fmt::format("{}: {}. Its line is ignored", tokens_.place().text(), unknown_key()));
    }
    tokens_.skip_line();
  }

  static std::string key_of(const Setting& setting) {
    std::string key = upper_case(setting.path()[1]);
    std::ranges::replace(key, '-', '_');
    return key;
  }

  /// Warns if a `--set` key does not apply to the chosen congestion control. Keys in the file get
  /// no such warning, since files routinely list those of every controller.
  void warn_if_idle(const Setting& setting) {
    const std::string key = key_of(setting);
    const std::optional<Users>& users = readers_.at(key).users;
    if (users && std::ranges::count(*users, config_.controller) == 0) {
      warnings_.add(fmt::format("{}: {} has no effect with the congestion control '{}'",
                                setting.place().text(), key, name_of(config_.controller)));
    }
  }

  void read_setting(const Setting& setting) {
    key_ = key_of(setting);
    if (setting.path().size() > 2)
      throw InputError(setting.place(), "an ns-3 key has no parts; set it whole");
    if (!readers_.contains(key_)) throw InputError(setting.place(), unknown_key());
    tokens_ = Tokens(setting.place(), setting.value_text());
    readers_[key_].read();
    if (!tokens_.at_end())
      throw InputError(setting.place(), "has more values than it takes; remove the rest");
  }

  [[nodiscard]] std::string unknown_key() const {
    std::vector<std::string_view> known;
    for (const auto& [name, unused] : readers_) known.push_back(name);
    const std::string_view meant = likely_meant(key_, known);
    return in_quotes(key_) + " is not a known key; " +
           (meant.empty() ? "remove it, or check its name" : "the nearest known one is " + in_quotes(meant));
  }

  double rate() {
    const double value =
        parse_bytes_per_ns(tokens_.next(key_), one_bit_per_second_in_bytes_per_ns).value_or(0);
    if (value < one_bit_per_second_in_bytes_per_ns)
      tokens_.refuse(key_, "give a rate above 0, such as 50Mb/s");
    return value;
  }

  void add_flag(const char* key, bool& flag) {
    add(key, [this, &flag] { flag = tokens_.integer(key_, 0, 1) == 1; });
  }
  void add_rate(const char* key, double& value) {
    add(key, [this, &value] { value = rate(); });
  }
  template <class Number>
  void add_number(const char* key, Number& value, double least, double most) {
    add(key, [this, &value, least, most] {
      if constexpr (std::is_integral_v<Number>) {
        value = static_cast<Number>(
            tokens_.integer(key_, static_cast<std::int64_t>(least), static_cast<std::int64_t>(most)));
      } else {
        value = tokens_.number(key_, least, most);
      }
    });
  }
  /// The key is in microseconds. A period of 0, with which ns-3 cannot run, keeps the default.
  void add_period(const char* key, Duration& period) {
    add(key, [this, &period] {
      const Duration given = Duration::floor_ns(tokens_.number(key_, 0, 1e9) * 1000);
      if (given > Duration()) period = given;
    });
  }
  void add_time(const char* key, Instant& time, double unit_ns) {
    add(key, [this, &time, unit_ns] {
      time = Instant() + Duration::floor_ns(std::min(tokens_.number(key_, 0, 1e30) * unit_ns, 4e15));
    });
  }
  void add_map(const char* key, std::map<double, double>& by_rate, double unit, double most) {
    add(key, [this, &by_rate, unit, most] {
      std::map<double, double> given;
      for (std::int64_t left = tokens_.integer("the count of " + key_, 0, 1000); left > 0; --left) {
        const double port_rate = rate();
        given[port_rate] = tokens_.number(key_, 0, most) * unit;
      }
      if (!given.empty()) by_rate = given;
    });
  }
  void add_output(const char* key, std::string& path) {
    add(key, [this, &path] {
      path = tokens_.next(key_);
      try {
        const PendingFile trial(path);
      } catch (const InputError& fault) {
        if (path != "/dev/null") warn(fmt::format("{} is left out: {}", key_, fault.what()));
        path.clear();
      }
    });
  }

  void add_host_keys() {
    add("TOPOLOGY_FILE", [this] {
      topology_file_ = tokens_.next(key_);
      topology_place_ = tokens_.place();
    });
    add_number("PACKET_PAYLOAD_SIZE", config_.mtu, 1, PacketConfig::max_mtu);
    add_flag("HAS_WIN", has_window_);
    add_flag("GLOBAL_T", config_.uses_longest_round_trip);
    add_number("L2_ACK_INTERVAL", config_.ack_interval, 0, 1e15);
    add_number("L2_CHUNK_SIZE", config_.chunk_bytes, 0, 1e15);
    add_flag("L2_BACK_TO_ZERO", config_.goes_back_to_chunk);
    add_flag("ACK_HIGH_PRIO", config_.acks_ignore_pause);
    add_number("NIC_TOTAL_PAUSE_TIME", config_.nic_pauses, 0, UINT32_MAX);
    add_number("ERROR_RATE_PER_LINK", config_.error_rate, 0, 1);
    add("LINK_DOWN", [this] {
      link_down_time_ = Duration::floor_ns(tokens_.number("the time of LINK_DOWN", 0, 1e12) * 1000);
      for (std::int64_t& end : link_down_ends_) end = tokens_.integer("a node of LINK_DOWN", 0, max_npus);
      link_down_place_ = tokens_.place();
    });
  }

  void add_controller_keys() {
    ControllerConfig& control = config_.control;
    add("CC_MODE", [this] {
      const std::map<std::int64_t, Controller> modes = {{1, Controller::dcqcn},
                                                        {3, Controller::hpcc},
                                                        {7, Controller::timely},
                                                        {8, Controller::dctcp},
                                                        {10, Controller::hpcc_pint}};
      const std::int64_t mode = tokens_.integer(key_, 0, INT32_MAX);
      config_.controller = modes.contains(mode) ? modes.at(mode) : Controller::none;
      if (modes.contains(mode)) return warnings_.drop("CC_MODE");
      warnings_.add(
          "CC_MODE",
          fmt::format(
              "{}: CC_MODE {} has no rate control; 1 is DCQCN, 3 HPCC, 7 TIMELY, 8 DCTCP and 10 HPCC-PINT",
              tokens_.place().text(), mode));
    });
    using enum Controller;
    only_for({dcqcn, timely, hpcc, hpcc_pint, dctcp}, [&] {
      add_rate("MIN_RATE", control.min_rate);
      add_flag("RATE_BOUND", config_.paces);
      add_flag("VAR_WIN", config_.window_follows_rate);
    });
    only_for({dcqcn, timely, hpcc, hpcc_pint}, [&] { add_rate("RATE_AI", control.increase); });
    only_for({dcqcn, timely}, [&] { add_rate("RATE_HAI", control.fast_increase); });
    only_for({dctcp}, [&] { add_rate("DCTCP_RATE_AI", control.dctcp_increase); });
    only_for({dcqcn, dctcp}, [&] { add_number("EWMA_GAIN", control.gain, 0, 1); });
    only_for({dcqcn}, [&] {
      add_period("ALPHA_RESUME_INTERVAL", control.alpha_period);
      add_period("RATE_DECREASE_INTERVAL", control.decrease_period);
      add_period("RP_TIMER", control.increase_period);
      add_number("FAST_RECOVERY_TIMES", control.fast_recovery_rounds, 0, INT32_MAX);
      add_flag("CLAMP_TARGET_RATE", control.clamps_target);
    });
    only_for({hpcc, hpcc_pint}, [&] {
      add_number("U_TARGET", control.target_load, 0.01, 10);
      add_number("MI_THRESH", control.additive_rounds, 0, INT32_MAX);
    });
    only_for({hpcc}, [&] {
      add_flag("FAST_REACT", control.reacts_to_every_ack);
      add_flag("MULTI_RATE", control.has_rate_per_hop);
      add_flag("SAMPLE_FEEDBACK", control.skips_empty_hops);
      add_number("INT_MULTI", control.telemetry_scale, 1, 1e6);
    });
    only_for({hpcc_pint}, [&] {
      add_number("PINT_LOG_BASE", control.pint_base, 1.0001, 100);
      add_number("PINT_PROB", control.pint_share, 0, 1);
    });
  }

  void add_switch_keys() {
    SwitchConfig& switches = config_.switches;
    only_for({Controller::dcqcn, Controller::dctcp}, [&] {
      add_flag("ENABLE_QCN", switches.marks_ecn);
      add_map("KMIN_MAP", switches.least_marked_queue, 1000, 1e12);
      add_map("KMAX_MAP", switches.always_marked_queue, 1000, 1e12);
      add_map("PMAX_MAP", switches.highest_marking_chance, 1, 1);
    });

    add_number("HEADROOM_FACTOR", switches.headroom_factor, 0, 1e6);
    add("BUFFER_SIZE", [this, &switches] {
      switches.buffer = static_cast<Bytes>(tokens_.number(key_, 0.001, 1e9) * 0x1p20);
    });
  }

  void add_output_keys() {
    RecordingConfig& recording = config_.recording;
    add_output("FCT_OUTPUT_FILE", recording.completion_file);
    add_output("PFC_OUTPUT_FILE", recording.pfc_file);
    add_output("QLEN_MON_FILE", recording.queue_file);
    add_time("QLEN_MON_START", recording.queues_from, 1);
    add_time("QLEN_MON_END", recording.queues_until, 1);
    add_time("MON_START", recording.queues_from, 1000);
    add_time("MON_END", recording.queues_until, 1000);
    add_period("QLEN_MON_INTERVAL", recording.queue_period);
    add_flag("ENABLE_TRACE", traces_packets_);
    add("TRACE_OUTPUT_FILE", [this] { names_packet_trace_ = !tokens_.next(key_).empty(); });
    // These keys are accepted and ignored. They change no result in ns-3 either.
    only_for({}, [&] {
      for (const char* key :
           {"USE_DYNAMIC_PFC_THRESHOLD", "SIMULATOR_STOP_TIME", "FLOW_FILE", "TRACE_FILE", "PAUSE_TIME"})
        add(key, [this] { tokens_.next(key_); });
    });
    for (const char* key :
         {"BW_MON_FILE", "RATE_MON_FILE", "CNP_MON_FILE", "QP_MON_INTERVAL", "BW_MON_INTERVAL"}) {
      add(key, [this] {
        tokens_.next(key_);
        warn(
            "SimAI's bandwidth, rate and CNP monitors are not written; the results file has each port's "
            "totals");
      });
    }
  }

  /// Looks for TOPOLOGY_FILE from the working directory, as ns-3 does, and then from the
  /// configuration's folder.
  [[nodiscard]] std::string locate_topology() {
    if (topology_file_.empty())
      throw InputError({path_}, "has no TOPOLOGY_FILE; add one, or give the topology as --network-topology");
    const std::filesystem::path folder = std::filesystem::path(path_).parent_path();
    for (const std::filesystem::path& path :
         {std::filesystem::path(topology_file_), folder / topology_file_}) {
      if (file_exists(path)) return path;
    }
    std::string beside = folder / std::filesystem::path(topology_file_).filename();
    if (!file_exists(beside)) {
      throw InputError(topology_place_, "TOPOLOGY_FILE " + in_quotes(topology_file_) +
                                            " does not exist; check the path, or give --network-topology");
    }
    warn(fmt::format("TOPOLOGY_FILE {} does not exist, so {} is used", in_quotes(topology_file_), beside));
    return beside;
  }

  [[nodiscard]] std::vector<LinkFault> cables_going_down(const GraphShape& shape) const {
    const GraphTopology graph(shape);
    NodeId node = 0;
    while (node < graph.node_count() && graph.file_id(node) != link_down_ends_[0]) ++node;
    std::vector<LinkFault> faults;
    for (std::uint32_t port = 0; node < graph.node_count() && port < graph.degree(node); ++port) {
      if (graph.file_id(graph.port(node, port).peer) == link_down_ends_[1])
        faults.push_back({node, port, Instant() + link_down_time_});
    }
    if (faults.empty()) {
      throw InputError(
          link_down_place_,
          fmt::format("LINK_DOWN names the nodes {} and {}, which are not joined; name two neighbours",
                      link_down_ends_[0], link_down_ends_[1]));
    }
    return faults;
  }

  std::string path_;
  Tokens tokens_;
  Warnings& warnings_;
  std::map<std::string, Reader> readers_;
  /// The controllers to which the keys being declared apply; see `only_for`.
  std::optional<Users> users_;
  std::string key_;
  int unknown_keys_ = 0;
  PacketConfig config_;
  std::string topology_file_;
  Place topology_place_;
  Duration link_down_time_;
  std::array<std::int64_t, 2> link_down_ends_{};
  Place link_down_place_;
  bool has_window_ = true;
  bool traces_packets_ = true;
  bool names_packet_trace_ = false;
};

}  // namespace

bool is_ns3_file(const std::string& path) {
  Warnings none;
  return Ns3Reader(path, none).has_line_with_known_key();
}

NetworkDescription read_ns3_file(const std::string& path, const std::string& topology_path,
                                 Warnings& warnings, std::span<const Setting> settings) {
  return Ns3Reader(path, warnings).read(topology_path, settings);
}

}  // namespace orrery
