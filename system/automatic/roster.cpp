#include "system/automatic/roster.h"

#include <algorithm>

namespace orrery {
namespace {

std::uint32_t place_in(const std::vector<std::uint32_t>& ascending, std::uint32_t item) {
  return static_cast<std::uint32_t>(std::ranges::lower_bound(ascending, item) - ascending.begin());
}

}  // namespace

Roster::Roster(const Members& members) : members_(members) {
  for (std::uint32_t i = 1; members.listed != nullptr && i < members.count; ++i) {
    if (members[i - 1] < members[i]) continue;
    *this = Roster(members.ids());
    return;
  }
}

Roster::Roster(std::vector<NpuId> ids) : lists_(std::make_unique<Lists>()) {
  std::ranges::sort(ids);
  lists_->sorted = std::move(ids);
  members_ = {static_cast<std::uint32_t>(lists_->sorted.size()), 0, 1, lists_->sorted.data()};
}

std::uint32_t Roster::position_of(NpuId npu) const {
  if (members_.listed == nullptr) return (npu - members_.first) / members_.stride;
  std::uint32_t low = 0;
  for (std::uint32_t high = members_.count; high - low > 1;) {
    const std::uint32_t middle = (low + high) / 2;
    (members_[middle] <= npu ? low : high) = middle;
  }
  return low;
}

std::uint32_t Roster::members_in_block(std::uint32_t position, std::uint32_t npus) const {
  const NpuId first = members_[position] / npus * npus;
  const auto members_before = [&](NpuId npu) {
    return npu <= members_[0] ? 0 : std::min(position_of(npu - 1) + 1, members_.count);
  };
  return members_before(first + npus) - members_before(first);
}

Roster::Lists& Roster::lists() {
  if (!lists_) lists_ = std::make_unique<Lists>();
  if (!lists_->starts.empty()) return *lists_;
  for (std::uint32_t i = 0; i < members_.count; ++i) {
    if (i == 0 || members_[i] / domain_size_ != members_[i - 1] / domain_size_) lists_->starts.push_back(i);
  }
  lists_->starts.push_back(members_.count);
  return *lists_;
}

std::uint32_t Roster::domain_of(std::uint32_t position) const {
  return place_in(lists_->starts, position + 1) - 1;
}

const std::pair<std::vector<std::uint32_t>, std::vector<std::uint32_t>>& Roster::roles(Channel channel) {
  const auto [roles, is_new] = lists_->roles.try_emplace(channel.count);
  auto& [hosts, guests] = roles->second;
  for (std::uint32_t domain = 0; is_new && domain + 1 < lists_->starts.size(); ++domain)
    (size_of(domain) >= channel.count ? hosts : guests).push_back(domain);
  return roles->second;
}

Seat Roster::seat(const Recipe& recipe, const Recipe::Stage& stage, const Asker& asker) {
  using enum Recipe::Team;
  if (stage.team == level || stage.team == closing_link) return on_level(recipe, stage, asker);
  lists();
  const Channel channel{recipe.track_of(asker.chunk).channel, recipe.channels};
  const std::uint32_t own = domain_of(asker.position);
  const bool is_with_root = own == domain_of(asker.root);
  if (stage.domain_size > 0 && !is_with_root && size_of(own) != stage.domain_size) return {};
  switch (stage.team) {
    case root_and_owner:
      return with_root(channel, asker);
    case ring:
      return in_ring(channel, asker.position);
    case root_domain:
      return is_with_root ? in_domain(asker.root, asker.position) : Seat();
    case other_domains:
    case domain:
      if (stage.team == other_domains && is_with_root) return {};
      return in_domain(owner_of(own, channel), asker.position);
    default:
      if (owner_of(own, channel) != asker.position) return {};
      if (stage.team == guest_and_hosts) return with_guest(channel, stage.guest, asker.position);
      if (stage.team == owners_of_size) return among_owners_of_size(channel, stage.domain_size, asker);
      return among_owners(channel, asker, stage.team == owners);
  }
}

Seat Roster::on_level(const Recipe& recipe, const Recipe::Stage& stage, const Asker& asker) const {
  const PhasePlan& plan = stage.plan;
  for (std::size_t i = 0; (stage.at_root | stage.off_root) >> i != 0; ++i) {
    const Formation::Span& level = recipe.levels[i];
    const bool is_at_root =
        asker.position / level.stride % level.size == asker.root / level.stride % level.size;
    if (((is_at_root ? stage.off_root : stage.at_root) >> i & 1) != 0) return {};
  }
  const std::uint32_t index = asker.position / plan.stride % plan.members;
  const std::uint32_t first = asker.position - index * plan.stride;
  if (stage.team == Recipe::Team::level) return {members_.slice(first, plan.members, plan.stride), index};

  const std::uint32_t of_root = asker.root / plan.stride % plan.members;
  if (first + of_root * plan.stride == asker.root) return {};
  const std::uint32_t before = (of_root + (plan.alternate ? 1 : plan.members - 1)) % plan.members;
  if (index != before && index != of_root) return {};
  // A stride below zero wraps round, as does the sum that it goes into.
  return {members_.slice(first + before * plan.stride, 2, (of_root - before) * plan.stride),
          index == before ? 0U : 1U};
}

// A ring enters a domain by the member of its channel's number, and goes upwards and round to the one before.
// It enters the next domain by that same number, so as to stay on the rail, and goes downwards.
Seat Roster::in_ring(Channel channel, std::uint32_t position) {
  if (lists_->starts.size() > members_.count) return {members_, position};
  // The map from a place on the ring to one in the domain. Downwards, it is its own inverse.
  const auto turned = [&](std::uint32_t domain, std::uint32_t place) {
    const std::uint32_t size = size_of(domain);
    return (domain % 2 == 0 ? channel.number + place : channel.number + size - 1 - place) % size;
  };
  const std::vector<std::uint32_t>& starts = lists_->starts;
  const auto [ring, is_new] = lists_->rings.try_emplace({channel.number, channel.count});
  for (std::uint32_t domain = 0; is_new && domain + 1 < starts.size(); ++domain) {
    for (std::uint32_t i = 0; i < size_of(domain); ++i)
      ring->second.push_back(members_[starts[domain] + turned(domain, i)]);
  }
  const std::uint32_t own = domain_of(position);
  const std::uint32_t place = position - starts[own];
  return {{members_.count, 0, 1, ring->second.data()},
          starts[own] +
              (own % 2 == 0 ? (place + size_of(own) - channel.number) % size_of(own) : turned(own, place))};
}

Seat Roster::in_domain(std::uint32_t first, std::uint32_t position) {
  const std::vector<std::uint32_t>& starts = lists_->starts;
  std::vector<NpuId>& twice = lists_->domains;
  for (std::uint32_t domain = 0; twice.size() < 2 * std::size_t{members_.count}; ++domain) {
    for (std::uint32_t i = 0; i < 2 * size_of(domain); ++i)
      twice.push_back(members_[starts[domain] + i % size_of(domain)]);
  }
  const std::uint32_t own = domain_of(position);
  return {{size_of(own), starts[own] + first, 1, twice.data()},
          (position + size_of(own) - first) % size_of(own)};
}

Seat Roster::among_owners(Channel channel, const Asker& asker, bool with_first) {
  const std::vector<std::uint32_t>& hosts = roles(channel).first;
  const std::uint32_t own = domain_of(asker.position);
  if (size_of(own) < channel.count) return {};
  const auto count = static_cast<std::uint32_t>(hosts.size());
  const auto [twice, is_new] = lists_->owners.try_emplace({channel.number, channel.count});
  for (std::uint32_t i = 0; is_new && i < 2 * count; ++i)
    twice->second.push_back(members_[owner_of(hosts[i % count], channel)]);
  const std::uint32_t first = place_in(hosts, domain_of(asker.root)) % count;
  const std::uint32_t index = (place_in(hosts, own) + count - first) % count;
  if (with_first) return {{count, first, 1, twice->second.data()}, index};
  return index == 0 ? Seat() : Seat{{count - 1, first + 1, 1, twice->second.data()}, index - 1};
}

Seat Roster::with_root(Channel channel, const Asker& asker) const {
  const std::uint32_t owner = owner_of(domain_of(asker.root), channel);
  if (owner == asker.root || (asker.position != owner && asker.position != asker.root)) return {};
  return {members_.slice(asker.root, 2, owner - asker.root), asker.position == owner ? 1U : 0U};
}

Seat Roster::among_owners_of_size(Channel channel, std::uint32_t size, const Asker& asker) {
  const std::uint32_t of_root = domain_of(asker.root);
  const auto [entry, is_new] = lists_->of_size.try_emplace({of_root, channel.number, size});
  std::vector<NpuId>& team = entry->second;
  if (is_new) team.push_back(members_[owner_of(of_root, channel)]);
  for (std::uint32_t domain = 0; is_new && domain + 1 < lists_->starts.size(); ++domain) {
    if (domain != of_root && size_of(domain) == size) team.push_back(members_[owner_of(domain, channel)]);
  }
  const NpuId own = members_[asker.position];
  const auto place = own == team[0] ? team.begin() : std::lower_bound(team.begin() + 1, team.end(), own);
  return {{static_cast<std::uint32_t>(team.size()), 0, 1, team.data()},
          static_cast<std::uint32_t>(place - team.begin())};
}

Seat Roster::with_guest(Channel channel, std::uint32_t guest, std::uint32_t position) {
  const auto& [hosts, guests] = roles(channel);
  const std::uint32_t own = domain_of(position);
  const bool is_guest = size_of(own) < channel.count;
  if (is_guest && own != guests[guest]) return {};
  std::vector<NpuId>& team = lists_->visits[{channel.number, channel.count, guest}];
  for (std::size_t i = team.size(); i <= hosts.size(); ++i)
    team.push_back(members_[owner_of(i == 0 ? guests[guest] : hosts[i - 1], channel)]);
  return {{static_cast<std::uint32_t>(team.size()), 0, 1, team.data()},
          is_guest ? 0 : place_in(hosts, own) + 1};
}

}  // namespace orrery
