#include "simulation/plan.h"

#include <fmt/format.h>

#include <algorithm>

#include "network/backend_models.h"

namespace orrery {
namespace {

std::vector<std::string> describe_algorithms(const SystemConfig& system) {
  std::vector<std::string> lines;
  for (std::size_t i = 0; i < collective_names.size(); ++i) {
    std::vector<std::string> names;
    for (const AlgorithmChoice& choice : system.algorithms[i]) names.push_back(choice.spelling());
    if (const CustomAlgorithm* custom = system.custom.find(static_cast<CollectiveKind>(i)))
      names = {custom->source};
    if (!names.empty()) lines.push_back(fmt::format("{}: {}", collective_names[i], fmt::join(names, ", ")));
  }
  return lines;
}

void count_links(const Topology& topology, const std::vector<std::int32_t>& rank_of, Plan& plan) {
  for (NodeId node = 0; node < topology.node_count(); ++node) {
    plan.links += topology.degree(node);
    for (std::uint32_t port = 0; plan.ranks > 1 && port < topology.degree(node); ++port) {
      plan.cut_links += rank_of[node] != rank_of[topology.port(node, port).peer] ? 1 : 0;
    }
  }
  plan.links /= 2;
  plan.cut_links /= 2;
}

/// Builds each rank's backend in turn, since only a backend knows its own lookahead.
Duration lookahead_of(const Model& model, const std::vector<std::int32_t>& rank_of, int ranks) {
  const Configuration& configuration = model.configuration();
  Duration least = model.lookahead_of_signals(ranks);
  for (int rank = 0; ranks > 1 && rank < ranks; ++rank) {
    const Ownership ownership(rank_of, rank);
    Engine engine(Ranks::alone(), ownership);
    const auto network = make_backend(configuration.network, model.router(), engine);
    SystemLayer system(configuration.system, model.topology().npu_count(),
                       logical_dimensions(configuration.network, model.topology()), engine, *network);
    system.connect_switches(engine, model.router(), *network);
    least = std::min({least, network->lookahead(model.traffic()), system.lookahead()});
  }
  return std::max(least, model.lookahead_of_sizes(rank_of));
}

}  // namespace

Plan make_plan(const Model& model, int ranks) {
  const Topology& topology = model.topology();
  Plan plan;
  plan.topology = topology.describe();
  plan.backend = model.configuration().network.backend;
  plan.npus = topology.npu_count();
  plan.switches = topology.node_count() - plan.npus;
  for (const JobDescription& job : model.configuration().jobs) {
    plan.jobs.push_back((job.name.empty() ? "" : job.name + ": ") +
                        model.jobs()[plan.jobs.size()]->describe());
  }
  plan.algorithms = describe_algorithms(model.configuration().system);

  plan.ranks = ranks;
  const std::vector<std::int32_t> rank_of = model.partition_for(ranks);
  plan.lookahead = lookahead_of(model, rank_of, ranks);
  count_links(topology, rank_of, plan);
  plan.npus_per_rank.resize(ranks);
  for (NpuId npu = 0; npu < plan.npus; ++npu) ++plan.npus_per_rank[rank_of[npu]];
  plan.imbalance = imbalance_of(rank_of, ranks, model.expected_load());
  return plan;
}

}  // namespace orrery
