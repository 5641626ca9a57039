#include "workload/wait.h"

#include "system/sys.h"

namespace orrery {

void Wait::describe(const RunningCollective& running, std::string group_description) {
  const Communicator& of = running.request.communicator;
  kind = Kind::collective;
  bytes = running.request.bytes;
  collective = running.request.kind;
  communicator = of.id;
  number = running.number;
  group = std::move(group_description);
  for (std::uint32_t member = 0; member < of.members.count; ++member) members.push_back(of.members[member]);
}

}  // namespace orrery
