#include "simulation/laws/laws.h"

#include <absl/container/flat_hash_map.h>
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "engine/sync/broadcast.h"
#include "network/backend_models.h"
#include "network/backend_registry.h"
#include "simulation/laws/link_loads.h"
#include "simulation/results/table_gatherer.h"

namespace orrery {
namespace {

/// The total bandwidth and the least latency of an NPU's links.
struct LinksOfNpu {
  double bytes_per_ns = 0;
  double least_latency_ns = INFINITY;
};

/// Runs the checks, and keeps the first violation found. All its public functions must be called on
/// every rank.
class LawChecker {
 public:
  explicit LawChecker(const Model& model)
      : model_(model), ranks_(model.ranks()), topology_(model.topology()) {
    // The tolerance for rounding. Each link crossing may be rounded by one tick and posts at least
    // one event, so the number of events bounds the total error.
    const NetworkDescription& network = model.configuration().network;
    const double tick_ns = network.follows_reference || network.packet.follows_ns3 ? 1 : 1e-3;
    rounding_ns_ =
        1 + tick_ns * static_cast<double>(ranks_.sum(static_cast<std::int64_t>(model.engine().serial())));
  }

  void check_conservation() {
    // The unsigned totals may wrap, but their difference is still right.
    Bytes missing = 0;
    for (const NpuId npu : model_.own_npus()) {
      const NetworkBackend::Endpoint& totals = model_.network().endpoint(npu);
      const NetworkBackend::Unrouted unrouted = model_.network().unrouted(npu);
      missing += (totals.bytes_sent - unrouted.sent) - (totals.bytes_received - unrouted.received);
    }
    const std::int64_t lost = ranks_.sum(static_cast<std::int64_t>(missing));
    const bool may_lose = ranks_.any(model_.network().has_dropped());
    if (lost < 0 || (lost > 0 && !may_lose))
      note(fmt::format("{} bytes {} arrived than were sent", std::abs(lost), lost > 0 ? "fewer" : "more"));
  }

  void check_links() {
    const std::int64_t run_ns = ranks_.greatest(model_.network().links_fall_silent().whole_ns());
    const auto check = [&](const LinkLoad& link) {
      const auto busy_ns = static_cast<double>(link.busy_ns);
      if (link.busy_ns > run_ns + 1) {
        note(fmt::format("{} was busy for {} in a run of {}", name_of(topology_, link),
                         format_nanoseconds(busy_ns), format_nanoseconds(static_cast<double>(run_ns))));
      }
      if (static_cast<double>(link.bytes) / link.port.link->bytes_per_ns > busy_ns + rounding_ns_) {
        note(fmt::format("{} carried {} in {}, which is beyond its rate", name_of(topology_, link),
                         format_bytes(link.bytes), format_nanoseconds(busy_ns)));
      }
    };
    BytesByNpu brought;
    for_each_link_load(model_, check, &brought);
    check_intake(std::move(brought));
  }

  void check_flows() {
    for (const NpuId npu : model_.own_npus()) {
      if (model_.program(npu) != nullptr) check_flows_of(npu, model_.program(npu)->flows());
      if (model_.mice() != nullptr) check_flows_of(npu, model_.mice()->flows_of(npu));
    }
  }

  std::string first_breach() {
    if (ranks_.any(!breach_.empty()))
      broadcast(ranks_, breach_, ranks_.rank_of_least(breach_.empty() ? INT64_MAX : precedence_));
    return breach_;
  }

 private:
  /// Records this rank's first violation. Across ranks, those that the root finds take precedence,
  /// then the flow of the lowest NPU.
  void note(const std::string& breach, std::int64_t precedence = -1) {
    if (!breach_.empty()) return;
    breach_ = breach;
    precedence_ = precedence;
  }

  void check_intake(BytesByNpu brought) {
    TableGatherer intake(ranks_, nullptr);
    intake.begin(
        {"",
         {Column::scratch(Merge::sum), Column::scratch(Merge::sum)},
         [&](std::int64_t npu, std::span<std::int64_t> row) {
           if (static_cast<Bytes>(row[0]) <= static_cast<Bytes>(row[1])) return;
           note(fmt::format("NPU {} took in {} bytes, but its links brought {}", npu, row[0], row[1]));
         }});
    for (const NpuId npu : model_.own_npus()) brought.try_emplace(npu);
    for (const auto& [npu, bytes] : brought) {
      const NetworkBackend& network = model_.network();
      const Bytes routed = model_.ownership().is_local(npu)
                               ? network.endpoint(npu).bytes_received - network.unrouted(npu).received
                               : 0;
      intake.add(npu, {static_cast<std::int64_t>(routed), static_cast<std::int64_t>(bytes)});
    }
    intake.end();
  }

  void check_flows_of(NpuId source, std::span<const FlowRecord> flows) {
    for (const FlowRecord& flow : flows) {
      if (flow.end == Instant::never()) continue;
      const LinksOfNpu from = links_of(source);
      const double least_ns =
          from.least_latency_ns + static_cast<double>(flow.bytes) /
                                      std::min(from.bytes_per_ns, links_of(flow.destination).bytes_per_ns);
      const double took_ns = (flow.end - flow.start).ns();
      if (took_ns + rounding_ns_ >= least_ns) continue;
      note(fmt::format("the flow of {} from NPU {} to NPU {} took {}, but their links need {}",
                       format_bytes(flow.bytes), source, flow.destination, format_nanoseconds(took_ns),
                       format_nanoseconds(least_ns)),
           source);
    }
  }

  LinksOfNpu links_of(NpuId npu) {
    const auto [known, is_new] = links_.try_emplace(npu);
    for (std::uint32_t port = 0; is_new && port < topology_.degree(npu); ++port) {
      const LinkSpec& link = *topology_.port(npu, port).link;
      known->second = {known->second.bytes_per_ns + link.bytes_per_ns,
                       std::min(known->second.least_latency_ns, link.latency_ns)};
    }
    return known->second;
  }

  const Model& model_;
  const Ranks& ranks_;
  const Topology& topology_;
  double rounding_ns_;
  absl::flat_hash_map<NpuId, LinksOfNpu> links_;
  std::string breach_;
  std::int64_t precedence_ = 0;
};

}  // namespace

std::string find_breach_of_laws(const Model& model) {
  const BackendModel& backend = model_of(model.configuration().network);
  if (find_registered_backend(backend.name) != nullptr && !backend.has_queues) return {};
  LawChecker checker(model);
  checker.check_conservation();
  if (backend.has_queues) checker.check_links();
  checker.check_flows();
  return checker.first_breach();
}

}  // namespace orrery
