#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "support/text/value.h"
#include "system/collective.h"
#include "system/streams/layout.h"

namespace orrery {

/// A named process group, as a group file or a trace's metadata defines it.
struct GroupDefinition {
  std::string name;
  /// NPU numbers within the job.
  std::vector<std::uint32_t> members;

  bool operator<(const GroupDefinition& other) const {
    return std::tie(name, members) < std::tie(other.name, other.members);
  }
  void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, name, members); }
};

/// Reads ASTRA-sim's communicator-group JSON.
std::vector<GroupDefinition> read_group_file(const Value& file, std::uint32_t npus);

std::vector<std::uint32_t> read_members(const Value& list, std::uint32_t npus);

/// A group's communicator, and one NPU's index in it.
struct Membership {
  Communicator communicator;
  std::uint32_t member = 0;
  /// As in ASTRA-sim, collectives on a named group ignore `involved_dim`.
  bool is_named = false;
  /// The same members in order of id, as a custom algorithm numbers them.
  Members sorted;
  std::uint32_t sorted_member = 0;
};

/// Maps the process-group names (`pg_name`) of a job's traces to communicators. The table is the
/// same on every rank.
class GroupTable {
 public:
  GroupTable(const Communicator& world, const std::vector<GroupDefinition>& definitions,
             const std::vector<LogicalDimension>& dimensions, std::uint32_t server_size);
  GroupTable(const GroupTable&) = delete;
  GroupTable& operator=(const GroupTable&) = delete;

  [[nodiscard]] bool defines(const std::string& name) const { return by_name_.contains(name); }
  /// The group that a trace means by `name`. ASTRA-sim reads a name as its leading integer, so one that is
  /// not defined stands for the only group with the same, as `1.0` does for `1`.
  [[nodiscard]] std::string meant_by(const std::string& name) const;
  /// The membership of the job's NPU number `npu` in the group of this name; nothing if it is not a
  /// member.
  [[nodiscard]] std::optional<Membership> find(const std::string& name, std::uint32_t npu) const;

  /// The groups' names, in order of communicator id.
  [[nodiscard]] std::vector<std::string> names() const;
  /// Such as "group 'tp'".
  [[nodiscard]] std::string describe(std::uint32_t communicator) const;

 private:
  struct Group {
    std::string name;
    /// Empty for a group of the whole job, which as in ASTRA-sim runs in order of id however it was
    /// listed.
    std::vector<NpuId> npus;
    std::vector<NpuId> sorted_npus;
    /// Pairs of the job's NPU number and its place in the list, sorted.
    std::vector<std::pair<std::uint32_t, std::uint32_t>> places;
    Layout layout;
  };

  Communicator world_;
  std::vector<Group> groups_;
  std::multimap<std::string, std::uint32_t> by_name_;
  /// Empty where several names have the same leading integer.
  std::map<std::int64_t, std::string> name_of_number_;
};

}  // namespace orrery
