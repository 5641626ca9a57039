#include "workload/chakra/groups.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <set>

#include "support/text/text.h"

namespace orrery {
namespace {

std::optional<std::int64_t> leading_integer(std::string_view name) {
  name = trimmed(name);
  std::int64_t number = 0;
  if (std::from_chars(name.begin(), name.end(), number).ec != std::errc()) return std::nullopt;
  return number;
}

}  // namespace

std::vector<std::uint32_t> read_members(const Value& list, std::uint32_t npus) {
  std::vector<std::uint32_t> members;
  for (const Value& item : list.items()) members.push_back(item.count(0, npus - 1));
  std::vector<std::uint32_t> sorted = members;
  std::ranges::sort(sorted);
  if (const auto repeated = std::ranges::adjacent_find(sorted); repeated != sorted.end()) {
    list.fail(fmt::format("lists NPU {} twice; list each once", *repeated));
  }
  return members;
}

std::vector<GroupDefinition> read_group_file(const Value& file, std::uint32_t npus) {
  std::vector<GroupDefinition> definitions;
  std::set<std::string> names;
  for (const Value& entry : file.entries()) {
    const std::string name(trimmed(entry.key()));
    if (!names.insert(name).second) entry.fail("is defined twice; give each group its own name");
    definitions.push_back({name, read_members(entry, npus)});
  }
  // Communicator ids follow this order. They are part of the tags that break ties between messages,
  // so they must not depend on the order of the file.
  std::ranges::sort(definitions, {}, [](const GroupDefinition& group) {
    return std::pair<std::size_t, const std::string&>(group.name.size(), group.name);
  });
  return definitions;
}

GroupTable::GroupTable(const Communicator& world, const std::vector<GroupDefinition>& definitions,
                       const std::vector<LogicalDimension>& dimensions, std::uint32_t server_size)
    : world_(world) {
  for (const GroupDefinition& definition : definitions) {
    by_name_.emplace(definition.name, groups_.size());
    if (const std::optional<std::int64_t> number = leading_integer(definition.name)) {
      std::string& name = name_of_number_.try_emplace(*number, definition.name).first->second;
      if (name != definition.name) name.clear();
    }
    Group& group = groups_.emplace_back();
    group.name = definition.name;
    for (const std::uint32_t member : definition.members) {
      group.places.emplace_back(member, group.places.size());
      if (definition.members.size() < world.members.count) group.npus.push_back(world.members[member]);
    }
    std::ranges::sort(group.places);
    for (std::size_t i = 0; i < group.npus.size(); ++i)
      group.sorted_npus.push_back(group.npus[group.places[i].second]);
    if (group.npus.empty()) continue;
    group.layout = layout_of({static_cast<std::uint32_t>(group.npus.size()), 0, 1, group.npus.data()},
                             dimensions, server_size);
    group.layout.levels.clear();
    group.layout.least_chunk = world.layout->least_chunk;
  }
}

std::string GroupTable::meant_by(const std::string& name) const {
  const std::optional<std::int64_t> number = defines(name) ? std::nullopt : leading_integer(name);
  if (!number) return name;
  const auto known = name_of_number_.find(*number);
  if (known == name_of_number_.end()) return parse_number(name) == 0 ? "0" : name;
  return known->second.empty() || name == "0" ? name : known->second;
}

std::optional<Membership> GroupTable::find(const std::string& name, std::uint32_t npu) const {
  if (name.empty() || (name == "0" && !defines(name)))
    return Membership{world_, npu, false, world_.members, npu};
  for (auto [entry, end] = by_name_.equal_range(name); entry != end; ++entry) {
    const Group& group = groups_[entry->second];
    const auto place = std::ranges::lower_bound(group.places, std::pair(npu, 0U));
    if (place == group.places.end() || place->first != npu) continue;
    const std::uint32_t id = world_.id + 1 + entry->second;
    if (group.places.size() == world_.members.count)
      return Membership{{id, world_.members, world_.layout}, npu, true, world_.members, npu};
    const Members members{static_cast<std::uint32_t>(group.npus.size()), 0, 1, group.npus.data()};
    return Membership{{id, members, &group.layout},
                      place->second,
                      true,
                      {members.count, 0, 1, group.sorted_npus.data()},
                      static_cast<std::uint32_t>(place - group.places.begin())};
  }
  return std::nullopt;
}

std::vector<std::string> GroupTable::names() const {
  std::vector<std::string> names = {"all"};
  for (const Group& group : groups_) names.push_back(group.name);
  return names;
}

std::string GroupTable::describe(std::uint32_t communicator) const {
  if (communicator == world_.id) return "all NPUs";
  return "group " + in_quotes(groups_[communicator - world_.id - 1].name);
}

}  // namespace orrery
