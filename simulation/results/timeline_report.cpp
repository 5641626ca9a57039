#include "simulation/results/timeline_report.h"

#include <fmt/core.h>

#include <algorithm>

#include "engine/sync/broadcast.h"
#include "support/pending_file.h"
#include "support/text/json_writer.h"

namespace orrery {
namespace {

std::vector<TimelineEntry> timeline_of(const Model& model, NpuId npu) {
  if (model.program(npu) == nullptr || !model.configuration().system.records_timeline_of(npu)) return {};
  return model.program(npu)->timeline();
}

/// Collective. The sorted names of all ranks' operations. A row refers to a name by its index here.
std::vector<std::string> all_names(const Model& model) {
  std::set<std::string> names;
  for (const NpuId npu : model.own_npus()) {
    for (TimelineEntry& entry : timeline_of(model, npu)) names.insert(std::move(entry.name));
  }
  merge_everywhere(model.ranks(), names, [](auto& all, auto more) { all.merge(more); });
  return {names.begin(), names.end()};
}

void write_counter_event(JsonWriter& json, NpuId npu, const MemoryLevel& level) {
  json.object([&] {
    json.key("args").object([&] { json.key("bytes").value(level.bytes); });
    json.key("name").value("local memory");
    json.key("ph").value("C");
    json.key("pid").value(npu);
    json.key("ts").value(level.time.since_start().ns() / 1000);
  });
}

}  // namespace

void report_timelines(const Model& model, TableSink& results, RunObserver& observer) {
  static constexpr std::array activities = {"cpu", "compute", "communication"};
  const std::vector<std::string> names = all_names(model);
  const auto announce = [&](std::int64_t /*key*/, std::span<std::int64_t> row) {
    observer.on_operation({static_cast<NpuId>(row[0]), static_cast<std::uint64_t>(row[1]), names[row[2]],
                           static_cast<int>(row[6]), row[4], row[5]});
  };
  results.begin({"nodes",
                 {{"npu", "id"},
                  {"id", "id"},
                  Column::text("name", [&](std::int64_t place) { return names[place]; }),
                  Column::text("activity", [](std::int64_t activity) { return activities.at(activity); }),
                  {"start_ns", "ns"},
                  {"end_ns", "ns"},
                  Column::scratch(Merge::greatest)},
                 announce});
  for (const NpuId npu : model.own_npus()) {
    std::int64_t key = std::int64_t{npu} << 32;
    for (const TimelineEntry& entry : timeline_of(model, npu)) {
      results.add(key++, {npu, static_cast<std::int64_t>(entry.id),
                          std::ranges::lower_bound(names, entry.name) - names.begin(),
                          static_cast<std::int64_t>(entry.activity), entry.start.whole_ns(),
                          entry.end.whole_ns(), static_cast<std::int64_t>(entry.type)});
    }
  }
  results.end();
}

void write_memory_traces(const Model& model, const std::string& prefix) {
  model.ranks().agree([&] {
    for (const NpuId npu : model.own_npus()) {
      if (model.program(npu) == nullptr) continue;
      JsonWriter json;
      json.object([&] {
        json.key("traceEvents").array([&] {
          for (const MemoryLevel& level : model.program(npu)->memory_over_time())
            write_counter_event(json, npu, level);
        });
      });
      write_whole_file(fmt::format("{}.{}.json", prefix, npu),
                       [&](std::ostream& stream) { stream << json.take(); });
    }
  });
}

}  // namespace orrery
