#pragma once

#include <sys/types.h>

#include <algorithm>
#include <cstddef>
#include <functional>
#include <vector>

#include "calibration/planning/planner.h"
#include "engine/sync/ranks.h"

namespace orrery::planning {

/// The cores that this process may use.
std::size_t available_cores();

/// Takes many looks at once, each on one core: on the ranks if there are several, or else in processes of its
/// own. Those are no threads, since a simulation is not made to share its process. They end with this one.
class Workers {
 public:
  using OnFinding = std::function<void(std::size_t trial, const Finding&)>;

  Workers(const Ranks& ranks, Planner& planner, std::size_t processes);
  ~Workers();
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;

  [[nodiscard]] const Ranks& ranks() const { return ranks_; }
  [[nodiscard]] std::size_t count() const { return std::max<std::size_t>(children_.size(), ranks_.size()); }
  /// Collective. Every rank gets each finding, in no fixed order.
  void look_at(const std::vector<Trial>& trials, const OnFinding& on_finding);

 private:
  struct Child {
    pid_t id;
    int socket;
    std::size_t trial = 0;
  };

  void start_child();
  void share_among_ranks(const std::vector<Trial>& trials, const OnFinding& on_finding);
  void share_among_children(const std::vector<Trial>& trials, const OnFinding& on_finding);

  const Ranks& ranks_;
  Planner& planner_;
  std::vector<Child> children_;
};

}  // namespace orrery::planning
