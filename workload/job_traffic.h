#pragma once

#include <cstdint>
#include <map>
#include <utility>
#include <vector>

#include "support/fields.h"
#include "system/collective.h"

namespace orrery {

/// Who talks to whom in a job, for the partitioner. Each rank adds what it knows, and the root merges that.
struct JobTraffic {
  /// Pairs of NPUs.
  using Pairs = std::vector<std::pair<NpuId, NpuId>>;

  /// The groups of one shape, such as all tensor-parallel ones.
  struct Groups {
    /// The sum of the groups' sizes, over each member's collectives. It grows as their messages do.
    double weight = 0;
    /// Each member, and the first of its group.
    Pairs members;

    void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, weight, members); }
  };

  /// The job is seen in *grains* of this many NPUs, consecutive in its own order, which stay on one rank. Any
  /// NPU stands for its grain, so what has been said of one need not be said of the others. It is set before
  /// a job adds anything.
  std::uint32_t grain = 1;
  /// The ends of point-to-point messages. NPUs that they join form a *pipeline*.
  Pairs sends;
  /// By size, and a number that tells shapes of one size apart. Those of the whole job are left out.
  std::map<std::pair<std::uint32_t, std::uint32_t>, Groups> groups;
  /// Whether it has a collective of the whole job, or traffic that is not listed.
  bool joins_all = false;
  /// Each grain's events, in one entry or several; empty if all have about as many.
  std::vector<std::pair<NpuId, double>> weights;
  /// Those expected of the whole job.
  double events = 0;

  void merge(const JobTraffic& more) {
    const auto append = [](auto& list, const auto& rest) {
      list.insert(list.end(), rest.begin(), rest.end());
    };
    append(sends, more.sends);
    append(weights, more.weights);
    joins_all = joins_all || more.joins_all;
    for (const auto& [shape, others] : more.groups) {
      groups[shape].weight += others.weight;
      append(groups[shape].members, others.members);
    }
  }

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, sends, groups, joins_all, weights);
  }
};

}  // namespace orrery
