#include "partitions/partition_file.h"

#include <fmt/core.h>

#include <sstream>

#include "support/error.h"
#include "support/text/text.h"
#include "support/text/text_file.h"

namespace orrery {

Stretches read_partition_file(const std::string& path, const Topology& topology, int ranks) {
  std::istringstream lines(read_text_file(path));
  Stretches partition;
  std::string line;
  for (std::uint32_t number = 1; std::getline(lines, line); ++number) {
    const std::string_view text = trimmed(std::string_view(line).substr(0, line.find('#')));
    if (text.empty()) continue;
    const double rank = parse_number(text).value_or(-1);
    if (rank < 0 || rank >= ranks || rank != static_cast<std::int32_t>(rank)) {
      throw InputError({path, number},
                       fmt::format("{} is not a rank of this run; give one number a line, from 0 to "
                                   "{}, or start more ranks",
                                   in_quotes(text), ranks - 1));
    }
    partition.append(static_cast<std::int32_t>(rank), 1);
  }
  if (partition.entities != topology.npu_count() && partition.entities != topology.node_count()) {
    throw InputError(
        {path},
        fmt::format("has {}; give one for each of the {} NPUs, or for all {} NPUs and switches",
                    counted(partition.entities, "rank"), topology.npu_count(), topology.node_count()));
  }
  return partition;
}

}  // namespace orrery
