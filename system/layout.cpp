#include "system/layout.h"

namespace orrery {

Layout whole_machine(const std::vector<LogicalDimension>& dimensions) {
  Layout layout{{}, 1, true};
  for (const LogicalDimension& dimension : dimensions) {
    layout.levels.push_back({static_cast<std::uint32_t>(layout.levels.size()), dimension.size,
                             static_cast<std::uint32_t>(layout.least_chunk)});
    layout.least_chunk *= dimension.size;
  }
  return layout;
}

Layout layout_of(const Members& members, const std::vector<LogicalDimension>& dimensions) {
  Layout layout{{}, members.count, false};
  std::uint32_t block = 1;
  std::uint32_t covered = 1;
  for (std::uint32_t dimension = 0; dimension < dimensions.size(); ++dimension) {
    block *= dimensions[dimension].size;
    std::uint32_t run = 1;
    while (run < members.count && members[run] / block == members[0] / block) ++run;
    bool is_regular = run > covered && run % covered == 0 && members.count % run == 0;
    for (std::uint32_t i = run; is_regular && i < members.count; ++i)
      is_regular = members[i] / block == members[i - i % run] / block;
    if (!is_regular) continue;
    layout.levels.push_back({dimension, run / covered, covered});
    covered = run;
  }
  if (layout.levels.empty()) layout.levels.emplace_back();
  return layout;
}

}  // namespace orrery
