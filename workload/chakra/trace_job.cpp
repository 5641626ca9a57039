#include "workload/chakra/trace_job.h"

#include <fmt/core.h>

#include "workload/chakra/trace_runner.h"

namespace orrery {
namespace {

class TraceJob final : public Job {
 public:
  TraceJob(const TraceSet& traces, const JobSite& site, Instant start)
      : setting_{site.system.context().config, site.world.members, start, nullptr} {
    std::vector<std::uint32_t> own_npus;
    for (std::uint32_t npu = 0; npu < setting_.npus.count; ++npu) {
      if (site.ownership.is_local(setting_.npus[npu])) own_npus.push_back(npu);
    }

    std::vector<std::shared_ptr<const TraceGraph>> graphs;
    const TraceRules rules{setting_.system, setting_.npus.count};
    for_own_npus(site.ranks, own_npus, [&](std::uint32_t npu) {
      const std::string path = fmt::format("{}.{}.et", traces.prefix, npu);
      graphs.push_back(std::make_shared<TraceGraph>(read_trace_graph(path, npu, rules, site.warnings)));
    });

    setting_.groups = std::make_unique<GroupTable>(site.world, traces.groups);
    runners_.reserve(own_npus.size());
    for_own_npus(site.ranks, own_npus, [&](std::uint32_t npu) {
      runners_.emplace_back(site.system.sys(setting_.npus[npu]), npu, graphs[runners_.size()], setting_);
    });
    survey_traffic(site.ranks);
  }

  std::vector<Program*> programs() override {
    std::vector<Program*> all;
    all.reserve(runners_.size());
    for (TraceRunner& runner : runners_) all.push_back(&runner);
    return all;
  }

  [[nodiscard]] TrafficPattern traffic() const override { return traffic_; }
  [[nodiscard]] std::vector<std::string> communicator_names() const override {
    return setting_.groups->names();
  }

 private:
  /// The fault of the lowest NPU is the one reported, on any number of ranks.
  template <class Work>
  static void for_own_npus(const Ranks& ranks, const std::vector<std::uint32_t>& npus, Work work) {
    ranks.agree([&] {
      for (const std::uint32_t npu : npus) {
        try {
          work(npu);
        } catch (Error& error) {
          error.set_precedence(npu);
          throw;
        }
      }
    });
  }

  void survey_traffic(const Ranks& ranks) {
    bool sends = false;
    bool leaves_dimensions = false;
    for (const TraceRunner& runner : runners_) {
      for (const GraphNode& node : runner.graph().nodes) {
        sends = sends || node.operation == Operation::send;
        leaves_dimensions =
            leaves_dimensions || (node.operation == Operation::collective &&
                                  !keeps_to_dimensions(runner.request_of(node), setting_.system));
      }
    }
    traffic_.sends_awaited = ranks.any(sends);
    traffic_.any_pairs = ranks.any(sends || leaves_dimensions);
  }

  TraceSetting setting_;
  std::vector<TraceRunner> runners_;
  TrafficPattern traffic_;
};

}  // namespace

std::unique_ptr<Job> make_trace_job(const TraceSet& traces, const JobSite& site, Instant start) {
  return std::make_unique<TraceJob>(traces, site, start);
}

}  // namespace orrery
