#include "workload/chakra/trace_job.h"

#include <fmt/core.h>

#include <filesystem>
#include <utility>

#include "engine/sync/broadcast.h"
#include "support/random.h"
#include "support/text/text_file.h"
#include "system/collectives/custom/custom_check.h"
#include "workload/chakra/trace_paths.h"
#include "workload/chakra/trace_reach.h"
#include "workload/chakra/trace_runner.h"
#include "workload/chakra/trace_survey.h"
#include "workload/chakra/trace_traffic.h"

namespace orrery {
namespace {

/// This rank's share of a job of Chakra traces: one TraceRunner for each local NPU.
class TraceJob final : public Job {
 public:
  TraceJob(const TraceSet& traces, const JobSite& site, Instant start, const ComputeNoise& noise)
      : setting_{site.system.context().config,
                 noise,
                 site.send_times,
                 site.world.members,
                 start,
                 nullptr,
                 {}},
        own_npus_(own_members(setting_.npus, site.ownership)),
        is_shared_(traces.is_shared) {
    const std::vector<std::shared_ptr<const TraceGraph>> graphs = read_graphs(traces, site);
    setting_.groups =
        std::make_unique<GroupTable>(site.world, all_groups(traces, site.ranks),
                                     site.system.context().planner.dimensions(), site.server_size);

    const WarningScope scope(site.warnings);
    CustomCheck custom_check(site.warnings);
    runners_.reserve(own_npus_.size());
    for_own_npus(site.ranks, [&](std::uint32_t npu) {
      runners_.emplace_back(site.system.sys(setting_.npus[npu]), npu, graphs[runners_.size()], setting_);
      survey(runners_.back(), custom_check);
    });
    traffic_ = {site.ranks.any(traffic_.sends_awaited), site.ranks.any(traffic_.any_pairs)};
    std::int64_t nodes = 0;
    for (const TraceRunner& runner : runners_) nodes += std::ssize(runner.graph().nodes);
    description_ = fmt::format("{}: {} on {}, {}", traces.prefix, counted(site.ranks.sum(nodes), "node"),
                               counted(setting_.npus.count, "NPU"),
                               counted(setting_.groups->names().size() - 1, "group"));
    if (site.ranks.any(has_odd_chunk_counts_)) find_uneven_collectives(site.ranks);
  }

  std::vector<Program*> programs() override { return pointers_to(runners_); }

  [[nodiscard]] std::string describe() const override { return description_; }
  [[nodiscard]] TrafficPattern traffic() const override { return traffic_; }
  [[nodiscard]] std::vector<std::string> communicator_names() const override {
    return setting_.groups->names();
  }

  bool add_to(WorkSurvey& survey) override {
    survey_traces(runners_, own_npus_, setting_, is_shared_, survey);
    return true;
  }

  void add_traffic_to(JobTraffic& traffic, const Ranks& /*ranks*/) override {
    add_trace_traffic(runners_, setting_.npus, traffic);
  }

  std::optional<Reach> survey_reach(const ReachSurvey& survey) override {
    return survey_trace_reach(runners_, setting_, survey);
  }

 private:
  /// Collective. Calls `work` for each local NPU. If several fail, the lowest NPU's error is
  /// reported, so the message is the same on any number of ranks.
  template <class Work>
  void for_own_npus(const Ranks& ranks, Work work) const {
    ranks.agree([&] {
      for (const std::uint32_t npu : own_npus_) {
        try {
          work(npu);
        } catch (Error& error) {
          error.set_precedence(npu);
          throw;
        }
      }
    });
  }

  std::vector<std::shared_ptr<const TraceGraph>> read_graphs(const TraceSet& traces, const JobSite& site) {
    std::vector<std::shared_ptr<const TraceGraph>> graphs;
    const TraceRules rules{setting_.system, setting_.npus.count, traces.is_shared};
    for_own_npus(site.ranks, [&](std::uint32_t npu) {
      if (traces.is_shared && !graphs.empty()) return graphs.push_back(graphs.front());
      const std::string path = traces.is_shared ? traces.prefix : trace_path(traces.prefix, npu);
      TraceGraph graph = read_trace_graph(path, npu, rules, site.warnings);
      for (GroupDefinition& group : std::exchange(graph.recorded_groups, {}))
        recorded_groups_.insert(std::move(group));
      graphs.push_back(std::make_shared<TraceGraph>(std::move(graph)));
    });
    return graphs;
  }

  /// The groups of the group file, then those from the traces' metadata whose names the file does
  /// not use.
  std::vector<GroupDefinition> all_groups(const TraceSet& traces, const Ranks& ranks) {
    merge_everywhere(ranks, recorded_groups_, [](auto& all, auto more) { all.merge(more); });
    std::vector<GroupDefinition> groups = traces.groups;
    std::set<std::string> taken;
    for (const GroupDefinition& group : groups) taken.insert(group.name);
    for (const GroupDefinition& group : std::exchange(recorded_groups_, {})) {
      if (taken.contains(group.name)) continue;
      std::vector<std::uint32_t>& members = groups.emplace_back(group).members;
      for (std::uint32_t npu = 0; group.members.empty() && npu < setting_.npus.count; ++npu)
        members.push_back(npu);
    }
    return groups;
  }

  /// Notes the traffic that a trace can cause, which decides the lookahead, and checks its custom
  /// algorithms.
  void survey(const TraceRunner& runner, CustomCheck& custom_check) {
    for (const GraphNode& node : runner.graph().nodes) {
      if (node.operation == Operation::send) traffic_ = {true, true};
      if (node.operation != Operation::collective) continue;
      const CollectiveRequest request = runner.request_of(node);
      if (request.custom != nullptr) {
        traffic_ = {true, true};
        custom_check.check(request, fmt::format("node {} of {}", node.id, runner.graph().path),
                           runner.sys().id());
      }
      if (!keeps_to_dimensions(request, setting_.system)) traffic_.any_pairs = true;
      if (cut_into_chunks(request, setting_.system.splits).count != setting_.system.splits ||
          !setting_.system.protocols[static_cast<std::size_t>(request.kind)].empty())
        has_odd_chunk_counts_ = true;
    }
  }

  /// In ASTRA-sim's rules the number of chunks depends on the size, so members that give different
  /// sizes, as in an all-to-all-v, could disagree and stall. This compares a digest of each
  /// member's chunk counts and protocols. Where they differ, that kind of collective on that
  /// communicator is cut into exactly `splits` chunks instead.
  void find_uneven_collectives(const Ranks& ranks) {
    constexpr std::uint64_t disagreement = 0;
    using Digests = std::map<TraceSetting::Series, std::uint64_t>;
    const auto compare = [](Digests& all, const Digests& more) {
      for (const auto& [series, digest] : more) {
        if (all.try_emplace(series, digest).first->second != digest) all[series] = disagreement;
      }
    };
    Digests all;
    for (const TraceRunner& runner : runners_) {
      Digests own;
      for (const std::uint32_t place : runner.graph().dependencies.lowest_first_order()) {
        if (runner.graph().nodes[place].operation != Operation::collective) continue;
        const CollectiveRequest request = runner.request_of(runner.graph().nodes[place]);
        std::uint64_t& digest = own[{request.communicator.id, request.kind}];
        const std::vector<Protocol>& protocols =
            setting_.system.protocols[static_cast<std::size_t>(request.kind)];
        const Protocol* protocol = choose_protocol(protocols, request);
        digest = random_bits(digest, cut_into_chunks(request, splits_under(protocol, setting_.system)).count,
                             protocol != nullptr ? protocol - protocols.data() : -1) |
                 1;
      }
      compare(all, own);
    }
    merge_everywhere(ranks, all, compare);
    for (const auto& [series, digest] : all) {
      if (digest == disagreement) setting_.uneven.insert(series);
    }
  }

  TraceSetting setting_;
  std::string description_;
  std::vector<std::uint32_t> own_npus_;
  bool is_shared_;
  std::set<GroupDefinition> recorded_groups_;
  std::vector<TraceRunner> runners_;
  TrafficPattern traffic_{false, false};
  bool has_odd_chunk_counts_ = false;
};

}  // namespace

TraceSet locate_traces(const std::string& given, bool is_shared, std::uint32_t npus) {
  const std::string prefix = trace_prefix(given);
  const std::string first = is_shared && file_exists(given) ? given : trace_path(prefix, 0);
  std::error_code shown_by_reading;
  const std::uint64_t bytes = file_exists(first) ? std::filesystem::file_size(first, shown_by_reading) : 0;
  if (is_shared) return {first, true, {}, bytes};
  // Checking the first and last file catches a wrong prefix or NPU count before anything is built.
  if (!file_exists(trace_path(prefix, 0))) {
    if (given.ends_with(".txt") && !file_exists(given))
      throw InputError({given}, "does not exist; check the path of the text workload");
    throw InputError({trace_path(prefix, 0)},
                     "does not exist; give the prefix that the files PREFIX.0.et, PREFIX.1.et ... share");
  }
  if (!file_exists(trace_path(prefix, npus - 1))) {
    std::uint32_t missing = 1;
    while (file_exists(trace_path(prefix, missing))) ++missing;
    throw InputError(
        {trace_path(prefix, missing)},
        fmt::format("does not exist, and {} NPUs need a trace each; supply them, make the NPU count {}, "
                    "or run one trace on every NPU with --same-trace",
                    npus, missing));
  }
  if (file_exists(trace_path(prefix, npus))) {
    WarningScope::add(fmt::format("{} exists, but there are only {}, so it and any later traces are not run",
                                  trace_path(prefix, npus), counted(npus, "NPU")));
  }
  return {prefix, false, {}, bytes};
}

std::unique_ptr<Job> make_trace_job(const TraceSet& traces, const JobSite& site, Instant start,
                                    const ComputeNoise& noise) {
  return std::make_unique<TraceJob>(traces, site, start, noise);
}

}  // namespace orrery
