#include <fmt/core.h>

#include "support/pending_file.h"
#include "support/text/quantities.h"
#include "support/text/text.h"
#include "support/warnings.h"
#include "system/hardware_keys.h"
#include "system/system_config.h"

namespace orrery {
namespace {

void check_dimensions(const Value& list, const std::vector<AlgorithmChoice>& choices,
                      std::size_t dimensions) {
  if (choices.size() > dimensions) {
    list.fail(fmt::format("lists {} algorithms, but the network has {}; give one for each dimension",
                          choices.size(), counted(dimensions, "dimension")));
  }
  if (choices.empty() || choices.size() == dimensions || choices.back().is_flat || choices.front().is_flat)
    return;
  WarningScope::add(
      short_list_topic,
      fmt::format("{}: {} lists {} for {} dimensions, so collectives on all NPUs leave the rest out, "
                  "as in ASTRA-sim; list one for each dimension to use them all",
                  list.place().text(), in_quotes(list.key()), counted(choices.size(), "algorithm"),
                  dimensions));
}

/// A choice of ASTRA-sim 1.0, whose files later versions still run, and the one that it is read as.
struct OlderChoice {
  const char* name;
  const char* current;
  bool is_the_same = false;
};

Format<bool> choice_of_two(const char* off, const char* on, std::vector<OlderChoice> older) {
  Format<bool> format = as::choice<bool>({{off, false}, {on, true}});
  format.read = [read = format.read, on, older = std::move(older)](const Value& given) {
    for (const OlderChoice& choice : older) {
      if (folded(choice.name) != folded(given.text())) continue;
      if (!choice.is_the_same)
        given.warn(
            fmt::format("is '{}', which is not modelled, so '{}' is used", choice.name, choice.current));
      return std::string_view(choice.current) == on;
    }
    return read(given);
  };
  return format;
}

KeyTable algorithm_keys(SystemConfig& config, std::size_t dimensions) {
  KeyTable table;
  for (std::size_t kind = 0; kind < collective_names.size(); ++kind) {
    std::vector<AlgorithmChoice>& choices = config.algorithms[kind];
    table.add(
        Key(fmt::format("{}-implementation", collective_names[kind]), choices,
            algorithm_list(static_cast<CollectiveKind>(kind)), Default::is("by kind"),
            "As a list, or joined by `_`")
            .then([&choices, dimensions](const Value& list) { check_dimensions(list, choices, dimensions); })
            .in_manual_as("<kind>-implementation"));
  }
  const auto fill_in = [&config, dimensions](const Value& given) {
    const AlgorithmChoice choice = read_algorithm(given);
    for (std::size_t kind = 0; kind < collective_names.size(); ++kind) {
      if (config.algorithms[kind].empty() && objection_to(choice, static_cast<CollectiveKind>(kind)).empty())
        config.algorithms[kind].assign(choice.is_flat ? 1 : dimensions, choice);
    }
  };
  return table.add(Key("algorithm", "an algorithm, such as `auto`", fill_in,
                       Default::is("none; under a preset, `auto`"),
                       "On every level, for each kind that it can run and that has no list of its own"));
}

KeyTable scheduling_keys(SystemConfig& config) {
  using enum SchedulingPolicy;
  using enum Admission;
  return {
      Key("collective-optimization", config.hierarchical_all_reduce,
          as::choice<bool>({{"baseline", false}, {"localBWAware", true}}), "baseline",
          "The latter makes an all-reduce hierarchical, and is the default on a scenario's fabric"),
      Key("preferred-dataset-splits", config.splits, as::count(1, SystemConfig::max_splits), "1",
          "Chunks per collective"),
      Key("active-chunks-per-dimension", config.active_chunks, as::count(1, INT32_MAX), "1",
          "Phases that a dimension runs at once"),
      Key("scheduling-policy", config.policy,
          as::choice<SchedulingPolicy>({{"LIFO", lifo}, {"FIFO", fifo}, {"EXPLICIT", explicit_priority}}),
          "LIFO", "Which collective goes first; the last goes by the highest `comm_priority`"),
      Key("intra-dimension-scheduling", config.smallest_chunk_first,
          choice_of_two(
              "FIFO", "SCF",
              {{"smallestFirst", "SCF", true}, {"RG", "FIFO"}, {"lessRemainingPhaseFirst", "FIFO"}}),
          "FIFO", "The latter takes the smallest chunk first, within a priority"),
      Key("inter-dimension-scheduling", config.balance_dimensions,
          choice_of_two("baseline", "themis",
                        {{"ascending", "baseline", true},
                         {"offlineGreedy", "themis", true},
                         {"offlineGreedyFlex", "themis"},
                         {"themisFlex", "themis"},
                         {"roundRobin", "baseline"}}),
          "baseline", "Under Themis each chunk takes the dimensions in the order that evens out their load"),
      Key("chunk-admission", config.admission,
          as::choice<Admission>({{"auto", automatic}, {"arrival", arrival}, {"fixed", fixed}}), "auto",
          "The order in which a queue starts phases. In a scenario whose groups overlap, the default is "
          "`fixed`")};
}

KeyTable npu_keys(SystemConfig& config) {
  const Format<double> gigabytes = {"GB/s (10^9)", [](const Value& value) {
                                      return has_unit(value) ? read_rate_quoted_in_bytes(value)
                                                             : value.non_negative();
                                    }};
  const Format<double> teraflops = {
      "TFLOP/s",
      [](const Value& value) { return has_unit(value) ? read_flops(value) / 1e12 : value.non_negative(); }};
  return {Key("endpoint-delay", config.endpoint_delay_ns, as::plain_nanoseconds(), "10",
              "To handle each message"),
          Key("local-mem-bw", config.local_memory_gb_per_s, gigabytes, Default::is("none"),
              "A reduction takes three passes over its data, or no time without this key"),
          Key("peak-perf", config.peak_tflops, teraflops, Default::is("none"), "For the roofline"),
          Key("roofline-enabled", config.roofline, as::flag(), "off",
              "GPU compute runs at the lesser of `peak-perf` and what `local-mem-bw` feeds")
              .then([&config](const Value& given) {
                if (config.roofline && (config.peak_tflops == 0 || config.local_memory_gb_per_s == 0))
                  given.fail("needs 'peak-perf' (TFLOP/s) and 'local-mem-bw' (GB/s); set both above 0");
              })};
}

KeyTable bus_keys(BusConfig& bus) {
  const auto parameter = [&bus](const char* name, double& member, Default fallback, const char* meaning) {
    return Key(name, member, as::plain_nanoseconds(), std::move(fallback), meaning)
        .then([&bus, &member](const Value& given) {
          if (bus.is_modelled || member == 0) return;
          WarningScope::add("unused bus", fmt::format("{}: {} has no effect unless 'model-shared-bus' is on",
                                                      given.place().text(), in_quotes(given.key())));
        });
  };
  return {Key("model-shared-bus", bus.is_modelled, as::flag(), "off",
              "Replaces the endpoint delay by LogGP buses"),
          parameter("L", bus.latency_ns, "0", "The bus's latency"),
          parameter("o", bus.overhead_ns, "0", "Its overhead"),
          parameter("g", bus.gap_ns, "0", "Its gap").in_exact_case(),
          parameter("G", bus.ns_per_byte, "0", "Its time for each byte").in_exact_case(),
          parameter("local-reduction-delay", bus.reduction_delay_ns, "1",
                    "On the bus, for each 100 bytes reduced")};
}

KeyTable trace_keys(SystemConfig& config) {
  const auto warn_of_boost = [](const Value& given) {
    if (given.flag())
      WarningScope::add(given.place().text() +
                        ": 'boost-mode' has no effect, as in ASTRA-sim: every NPU is simulated");
  };
  const Format<std::string> prefix = {
      "a path", [&config](const Value& given) {
        if (!config.track_memory) {
          WarningScope::add(given.place().text() +
                            ": no memory trace is written unless 'track-local-mem' is on");
          return std::string();
        }
        try {
          const PendingFile trial(given.text() + ".0.json");
          return given.text();
        } catch (const InputError& fault) {
          given.warn(std::string("is left out: ") + fault.what());
          return std::string();
        }
      }};
  return {Key("concurrent-comm-nodes", config.communication_slots, as::count(1, INT32_MAX), "1",
              "Communication nodes that an NPU runs at once. The policies only matter above 1"),
          Key("keep-stream-order", config.keep_stream_order, as::flag(), "off",
              "GPU nodes with the same `stream` (in older captures, `tid`) run in their recorded order"),
          Key("replay-only", config.replay_only, as::flag(), "off", "Every node takes its recorded time"),
          Key("trace-enabled", config.record_timeline, as::flag(), "off",
              "Adds each node's start and end to the results"),
          Key("track-local-mem", config.track_memory, as::flag(), "off",
              "Adds each NPU's peak memory to the results"),
          Key("local-mem-trace-filename", config.memory_trace_prefix, prefix, Default::is("none"),
              "With that, writes memory over time to `<path>.<npu>.json`, for Perfetto"),
          Key("boost-mode", as::flag().description, warn_of_boost, "off", "No effect")};
}

/// Settings that come from the command line or other files. They are listed here so that they reach
/// all ranks and appear in the resolved JSON.
KeyTable further_settings(SystemConfig& config) {
  KeyTable table;
  table.shows("rendezvous-protocol", config.rendezvous)
      .shows("compute-scale", config.compute_scale)
      .shows("comm-scale", config.communication_scale)
      .shows("num-queues-per-dim", config.queues_per_dimension)
      .shows("injection-scale", config.injection_scale);
  return table.also(config.remote_memory, config.timeline_npus, config.custom)
      .shows_members([&config](JsonWriter& json) {
        config.remote_memory.keys(0).write(json.key("remote-memory"));
        if (!config.timeline_npus.empty()) json.key("trace-npus").value(config.timeline_npus);
        config.custom.write_sources(json);
      });
}

}  // namespace

KeyTable SystemConfig::keys(std::size_t dimensions) {
  return algorithm_keys(*this, dimensions)
      .add(scheduling_keys(*this))
      .add(npu_keys(*this))
      .add(bus_keys(bus))
      .add(trace_keys(*this))
      .add(hardware_keys(*this))
      .add(further_settings(*this));
}

}  // namespace orrery
