#include "simulation/results/results_file.h"

#include <algorithm>
#include <bit>
#include <filesystem>
#include <fstream>
#include <optional>

#include "network/routing/outage_report.h"
#include "simulation/parallel_report.h"
#include "simulation/results/bill_report.h"
#include "simulation/results/job_report.h"
#include "simulation/results/path_report.h"
#include "simulation/results/resolved_json.h"
#include "simulation/results/serving_report.h"
#include "simulation/results/table_gatherer.h"
#include "simulation/results/timeline_report.h"
#include "simulation/results/training_report.h"
#include "simulation/version.h"

namespace orrery {
namespace {

void report_npus(const Model& model, TableSink& results, RunSummary& summary, RunObserver& observer) {
  const bool has_roofline = model.configuration().system.roofline;
  const auto of_roofline = [&](const char* name, const char* unit) {
    return has_roofline ? Column::real(name, unit) : Column::scratch(Merge::greatest);
  };
  double all_time = 0;
  double all_exposed = 0;
  double all_bubble = 0;
  double all_barrier = 0;
  const auto summarise = [&](std::int64_t npu, std::span<std::int64_t> row) {
    if (row[0] > summary.last_finish_ns) {
      summary.last_finish_ns = row[0];
      summary.slowest_npu = static_cast<NpuId>(npu);
    }
    if (row[9] >= 0)
      all_time += static_cast<double>(row[0] - model.configuration().jobs[row[9]].start.whole_ns());
    all_exposed += static_cast<double>(row[1]);
    all_bubble += static_cast<double>(row[10]);
    all_barrier += static_cast<double>(row[11]);
    observer.on_npu_result(static_cast<NpuId>(npu), row[0], row[1]);
    NpuStatistics statistics{static_cast<NpuId>(npu), row[0], row[2], row[3], row[4], row[5]};
    const auto real = [&](std::size_t column) { return std::bit_cast<double>(row[column]); };
    if (has_roofline) statistics.roofline = {real(12), real(13), real(14), real(15)};
    observer.on_npu_statistics(statistics);
  };
  results.begin({"npus",
                 {{"finish_ns", "ns"},
                  {"exposed_comm_ns", "ns"},
                  {"compute_ns", "ns"},
                  {"cpu_ns", "ns"},
                  {"comm_ns", "ns"},
                  {"overlap_ns", "ns"},
                  {"idle_ns", "ns"},
                  {"bytes_sent", "B"},
                  {"bytes_received", "B"},
                  {"job", "row of jobs"},
                  {"bubble_ns", "ns"},
                  {"barrier_ns", "ns"},
                  of_roofline("compute_bound", "share"),
                  of_roofline("compute_utilization", "share"),
                  of_roofline("memory_utilization", "share"),
                  of_roofline("operation_intensity", "FLOP/B")},
                 summarise});
  for (const NpuId npu : model.own_npus()) {
    const Program* program = model.program(npu);
    const NpuTimes times = program != nullptr ? program->times() : NpuTimes();
    const NpuWaits waits = program != nullptr ? program->waits() : NpuWaits();
    const RooflineUse use = program != nullptr ? program->roofline_use() : RooflineUse();
    const Instant finish = model.finish_time(npu);
    const std::int32_t job = model.job_of(npu);
    const Duration exposed =
        job < 0
            ? Duration()
            : std::max(finish - model.configuration().jobs[job].start - program->hidden_time(), Duration());
    const NetworkBackend::Endpoint& endpoint = model.network().endpoint(npu);
    results.add(npu, {finish.whole_ns(), exposed.whole_ns(), times.compute.whole_ns(), times.cpu.whole_ns(),
                      times.communication.whole_ns(), times.overlap.whole_ns(), times.idle.whole_ns(),
                      static_cast<std::int64_t>(endpoint.bytes_sent),
                      static_cast<std::int64_t>(endpoint.bytes_received), job, waits.bubble.whole_ns(),
                      waits.barrier.whole_ns(), bits_of(use.compute_bound), bits_of(use.of_peak),
                      bits_of(use.of_memory_bandwidth), bits_of(use.intensity)});
  }
  results.end();
  if (all_time <= 0) return;
  summary.exposed_share = all_exposed / all_time;
  summary.bubble_share = all_bubble / all_time;
  summary.barrier_share = all_barrier / all_time;
}

void report_memory(const Model& model, TableSink& results, RunSummary& summary, RunObserver& observer) {
  const auto summarise = [&](std::int64_t npu, std::span<std::int64_t> row) {
    summary.peak_memory = std::max<Bytes>(summary.peak_memory.value_or(0), row[0]);
    observer.on_npu_memory(static_cast<NpuId>(npu), row[0]);
  };
  results.begin({"npus", {{"peak_memory_bytes", "B"}}, summarise});
  for (const NpuId npu : model.own_npus()) {
    Bytes peak = 0;
    if (const Program* program = model.program(npu)) {
      for (const MemoryLevel& level : program->memory_over_time()) peak = std::max(peak, level.bytes);
    }
    results.add(npu, {static_cast<std::int64_t>(peak)});
  }
  results.end();
}

void report_who_finished(const Model& model, TableSink& results) {
  results.begin({"npus", {{"finished", "0 or 1"}}});
  for (const NpuId npu : model.own_npus()) results.add(npu, {model.is_unfinished(npu) ? 0 : 1});
  results.end();
}

void report_roles(const Model& model, TableSink& results) {
  const std::vector<Role> roles = model.topology().roles();
  results.begin({"node_roles",
                 {Column::text("name", [&](std::int64_t role) { return roles[role].name; }),
                  {"first", "node"},
                  {"count", "nodes"}}});
  for (std::int64_t role = 0; role < std::ssize(roles) && model.ranks().is_root(); ++role) {
    if (roles[role].count > 0) results.add(role, {role, roles[role].first, roles[role].count});
  }
  results.end();
}

/// Of this process; 0 if the system does not tell. `getrusage` would count the launcher that it was forked
/// from.
std::int64_t peak_resident_bytes() {
  std::ifstream status("/proc/self/status");
  std::int64_t kibibytes = 0;
  for (std::string word; status >> word;) {
    if (word == "VmHWM:") status >> kibibytes;
  }
  return kibibytes * 1024;
}

void report_ranks(const Model& model, TableSink& results) {
  const EngineStatistics own = model.engine().statistics();
  results.begin({"run",
                 {{"events_per_rank", "events"},
                  {"events_sent_per_rank", "events"},
                  {"npus_per_rank", "NPUs"},
                  {"working_ns_per_rank", "ns"},
                  {"waiting_ns_per_rank", "ns"},
                  {"peak_bytes_per_rank", "B"}}});
  results.add(model.ranks().rank(),
              {static_cast<std::int64_t>(own.events), static_cast<std::int64_t>(own.events_sent),
               std::ssize(model.own_npus()), own.working_ns, own.waiting_ns, peak_resident_bytes()});
  results.end();
}

void describe_run(const Model& model, const RunRecord& record, const RunSummary& summary, Hdf5File& file) {
  file.set_attribute("/", "format_version", results_format_version);
  if (summary.is_partial) file.set_attribute("/", "partial_until_ns", model.cut_off().whole_ns());
  file.add_text("configuration", "JSON", resolved_json(model.configuration()));
  file.add_column("run/warnings", "text", std::span<const std::string>(record.warnings));
  const std::vector<std::string> inputs(model.configuration().files.begin(),
                                        model.configuration().files.end());
  file.add_column("run/arguments", "text", std::span<const std::string>(record.arguments));
  file.add_column("run/input_files", "text", std::span<const std::string>(inputs));
  std::error_code unknown;
  file.set_attribute("run", "directory", std::filesystem::current_path(unknown).string());
  file.set_attribute("run", "version", std::string(version()));
  file.set_attribute("run", "command_line", record.command_line);
  file.set_attribute("run", "ranks", std::int64_t{summary.ranks});
  file.set_attribute("run", "wall_seconds", summary.wall_seconds);
  file.set_attribute("run", "start_up_seconds", record.start_up_seconds);
  file.set_attribute("run", "simulating_seconds", summary.simulating_seconds);
  file.set_attribute("run", "messages", summary.messages);
  file.set_attribute("run", "windows", static_cast<std::int64_t>(model.engine().statistics().windows));
  file.set_attribute("run", "rounds", static_cast<std::int64_t>(model.engine().statistics().rounds));
  file.set_attribute("run", "critical_events",
                     static_cast<std::int64_t>(model.engine().statistics().critical_events));
  file.set_attribute("run", "packet_hops", summary.packet_hops);
  if (model.lookahead() != Duration::forever())
    file.set_attribute("run", "lookahead_ns", model.lookahead().ns());
}

}  // namespace

RunSummary write_results(const Model& model, const std::string& path, const RunRecord& record,
                         RunObserver& observer) {
  const Ranks& ranks = model.ranks();
  RunSummary summary;
  summary.topology = model.topology().describe();
  summary.backend = model.configuration().network.backend;
  summary.npus = model.topology().npu_count();
  summary.ranks = ranks.size();
  summary.lookahead = model.lookahead();
  summary.messages = ranks.sum(static_cast<std::int64_t>(model.network().messages_sent()));
  summary.packet_hops = ranks.sum(static_cast<std::int64_t>(model.network().packet_hops()));
  const PacketLosses losses = model.network().packet_losses();
  summary.packets_trimmed = ranks.sum(losses.trimmed);
  summary.packets_dropped = ranks.sum(losses.dropped);
  summary.packets_repeated = ranks.sum(losses.repeated);
  summary.events = ranks.sum(static_cast<std::int64_t>(model.engine().statistics().events));
  summary.simulating_seconds = record.simulating_seconds;
  summary.parallel_advice =
      explain_poor_parallelism(gather_parallel_figures(ranks, model.engine().statistics()));

  std::optional<Hdf5File> file;
  ranks.agree([&] {
    if (ranks.is_root()) file.emplace(path);
  });
  TableGatherer results(ranks, file ? &*file : nullptr);
  report_npus(model, results, summary, observer);
  summary.is_partial = model.cut_off() != Instant::never();
  if (summary.is_partial) report_who_finished(model, results);
  if (model.configuration().system.track_memory) report_memory(model, results, summary, observer);
  if (model.configuration().system.record_timeline) report_timelines(model, results, observer);
  summary.jobs = report_jobs(model, results);
  summary.trainings = report_trainings(model, results);
  summary.servings = report_servings(model, results);
  if (record.has_fronts_and_traffic) {
    report_critical_paths(model, results, summary);
    model.network().traffic_matrix().report(results);
  }
  report_flows(model, results);
  report_bill(model, results);
  report_roles(model, results);
  model.system().context().totals.report(ranks, results,
                                         [&](std::uint32_t id) { return model.communicator_names()[id]; });
  model.network().report(results);
  summary.outages =
      report_outages(model.configuration().network.faults, model.topology(),
                     Instant() + Duration::from_ns(summary.last_finish_ns), ranks.is_root(), results);
  report_ranks(model, results);
  ranks.agree([&] {
    if (!file) return;
    summary.wall_seconds =
        std::chrono::duration<double>(std::chrono::steady_clock::now() - record.started).count();
    describe_run(model, record, summary, *file);
    file->commit();
  });
  return summary;
}

}  // namespace orrery
