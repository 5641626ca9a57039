#include "simulation/inputs/scenario/job_demands.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <vector>

#include "network/backend_models.h"
#include "network/network_keys.h"
#include "workload/connections/connection_matrix.h"
#include "workload/jobs/job_kinds.h"

namespace orrery {
namespace {

void apply_traffic_class(const Value& given, const JobDescription& job, NpuId npus, bool has_mice,
                         Configuration& configuration) {
  NetworkDescription& network = configuration.network;
  if (network.backend != "packet")
    return given.warn(no_effect_on(network) + "; use --backend packet for that");
  std::uint32_t in_class = 0;
  bool has_rival = false;
  for (const JobDescription& other : configuration.jobs) {
    in_class += other.traffic_class == job.traffic_class ? other.npus : 0;
    has_rival = has_rival || other.traffic_class != job.traffic_class;
  }
  // The mice of NPUs without a job are in the lowest class.
  if (!has_rival && (!has_mice || in_class == npus))
    return given.warn("has no effect without a job in another class");
  if (job.traffic_class == 0) return;
  // Each class costs headroom and memory, so those that no job has are left out.
  std::set<std::uint8_t> up_to_own;
  for (const JobDescription& other : configuration.jobs) {
    if (other.traffic_class > 0 && other.traffic_class <= job.traffic_class)
      up_to_own.insert(other.traffic_class);
  }
  network.packet.class_of_npu.resize(npus);
  for (std::uint32_t member = 0; member < job.npus; ++member)
    network.packet.class_of_npu[job.members()[member]] = static_cast<std::uint8_t>(up_to_own.size());
}

LinkFault fault_of(const ConnectionMatrix::Failure& failure, const Place& place, const Topology& topology) {
  const std::vector<Role> roles = topology.roles();
  const auto role = std::ranges::find(roles, failure.role, &Role::name);
  const std::uint32_t count = role != roles.end() ? role->count : 0;
  if (count == 0)
    throw InputError(place,
                     fmt::format("the topology has no {}; remove the line, and give the link under 'faults'",
                                 failure.role));
  if (failure.number >= count) {
    throw InputError(place,
                     fmt::format("the topology has no {} {}; give a switch_id below {}, or remove the line",
                                 failure.role, failure.number, count));
  }
  const NodeId node = role->first + failure.number;
  std::uint32_t uplinks = 0;
  for (std::uint32_t port = 0; port < topology.degree(node); ++port) {
    if (topology.port(node, port).peer > node && uplinks++ == failure.uplink) return {node, port, Instant()};
  }
  throw InputError(
      place, fmt::format("{} has {}; give {}, or remove the line", name_of(topology, node),
                         counted(uplinks, "uplink"),
                         uplinks > 0 ? "a link_id below that" : "the switch below it, with switch_type TOR"));
}

void apply_failures(const ConnectionMatrix& matrix, const Topology& topology, NetworkDescription& network) {
  if (matrix.failures.empty()) return;
  for (const ConnectionMatrix::Failure& failure : matrix.failures)
    network.faults.add(fault_of(failure, {matrix.path, failure.line}, topology));
  const BackendModel& model = model_of(network);
  if (const std::string objection = model.objection ? model.objection(network, topology) : "";
      !objection.empty())
    throw InputError({matrix.path, matrix.failures[0].line}, objection);
}

}  // namespace

void apply_job_demands(const Value& list, const Topology& topology, bool has_mice,
                       Configuration& configuration) {
  for (std::size_t i = 0; i < configuration.jobs.size(); ++i) {
    const JobDescription& job = configuration.jobs[i];
    if (const Value* given = Keys(list.items()[i]).find("traffic-class"))
      apply_traffic_class(*given, job, topology.npu_count(), has_mice, configuration);
    if (const ConnectionMatrix* matrix = connection_matrix_of(job))
      apply_failures(*matrix, topology, configuration.network);
  }
}

}  // namespace orrery
