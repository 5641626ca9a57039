#include "network/flow/flow_links.h"

#include <algorithm>
#include <cstring>

#include "engine/field_codec.h"
#include "support/prefetch.h"

namespace orrery {
namespace {

std::vector<std::uint64_t> first_side_of_each(const Topology& topology, const Ownership& ownership) {
  std::vector<std::uint64_t> firsts = {0};
  firsts.reserve(ownership.locals().size() + 1);
  for (const NodeId node : ownership.locals()) firsts.push_back(firsts.back() + 2ULL * topology.degree(node));
  return firsts;
}

std::uint8_t fingerprint_of(std::uint64_t id) {
  return static_cast<std::uint8_t>((id * 0x9e3779b97f4a7c15) >> 56);
}

/// The first slot from `from` on that has the fingerprint of `id`, or `no_slot`.
std::uint32_t next_candidate(const FlowLink& link, std::uint64_t id, std::uint32_t from) {
  const std::uint8_t* first = link.fingerprints.data();
  const std::size_t count = std::min<std::size_t>(link.transits.size(), FlowLink::fingerprinted_slots);
  const auto* found =
      static_cast<const std::uint8_t*>(std::memchr(first + from, fingerprint_of(id), count - from));
  return found != nullptr ? static_cast<std::uint32_t>(found - first) : no_slot;
}

void prefetch_link(const FlowLink& link) {
  prefetch_bytes(&link, static_cast<std::size_t>(link.fingerprints.data() + FlowLink::fingerprinted_slots -
                                                 reinterpret_cast<const std::uint8_t*>(&link)));
}

Bytes bytes_under_way(const FlowLink& link, Instant end) {
  if (link.live_transits == 0) return 0;
  FairServer server = link.server;
  for (; server.next_departure() <= end; server.settle(0)) server.depart();
  server.advance(end);
  Bytes served = 0;
  for (std::uint32_t slot = 0; slot < link.transits.size(); ++slot) {
    const Transit& transit = link.transits[slot];
    if (!transit.is_live) continue;
    const Bytes left = server.serves(slot) ? static_cast<Bytes>(server.bytes_left(slot)) : 0;
    served += std::min(Bytes{transit.head.bytes},
                       Bytes{transit.tail.bytes} - std::min<Bytes>(transit.tail.bytes, left));
  }
  return served;
}

}  // namespace

FlowLinks::FlowLinks(const FlowPaths& paths, const Ownership& ownership)
    : paths_(paths),
      topology_(paths.topology()),
      ownership_(ownership),
      first_side_(first_side_of_each(topology_, ownership)),
      numbers_(first_side_.back()) {}

double FlowLinks::full_rate_of(LinkAddress address) const {
  const std::uint32_t port = address.side / 2;
  return topology_.port(address.owner, port).link->bytes_per_ns *
         paths_.trunk_at(address.owner, port).width();
}

[[gnu::noinline]] FlowLink& FlowLinks::create(LinkAddress address) {
  FlowLink& link = links_.emplace_back();
  numbers_[index_of(address)] = static_cast<std::uint32_t>(links_.size());
  link.address = address;
  const Port port = topology_.port(address.owner, address.side / 2);
  const bool comes_in = address.side % 2 == 1;
  link.far_end = comes_in ? address.owner : port.peer;
  link.latency = comes_in ? Duration() : Duration::nearest_ps(port.link->latency_ns);
  link.leaves_an_npu = !comes_in && !topology_.is_switch(address.owner);
  link.full_rate = full_rate_of(address);
  link.random_cables = paths_.random_cables(address);
  // It learns its rate from the first change that it applies.
  link.next_change = Instant();
  return link;
}

void FlowLinks::prefetch(LinkAddress address, std::optional<std::uint64_t> id, Instant time,
                         int stage) const {
  const std::uint32_t number = numbers_.at(index_of(address));
  if (number == 0) return;
  const FlowLink& link = links_[number - 1];
  if (stage == 0) return prefetch_link(link);
  link.server.prefetch();
  if (link.has_episode) prefetch_object(link.episode);
  if (link.server.next_departure() <= time && (link.waiting_tails > 0 || link.has_episode))
    prefetch_object(link.transits[link.server.next_to_depart()]);
  const std::uint32_t slot = id ? next_candidate(link, *id, 0) : link.first_free;
  if (slot != no_slot) prefetch_object(link.transits[slot]);
}

void FlowLinks::expect(LinkAddress address) const {
  const std::uint32_t number = ownership_.is_local(address.owner) ? numbers_.at(index_of(address)) : 0;
  if (number != 0) prefetch_link(links_[number - 1]);
}

void FlowLinks::index(FlowLink& link, std::uint32_t slot) {
  const std::uint64_t id = link.transits[slot].tail.id;
  if (slot < FlowLink::fingerprinted_slots) {
    link.fingerprints[slot] = fingerprint_of(id);
  } else {
    slots_.emplace(std::pair(id, link.address.owner), slot);
  }
}

std::uint32_t FlowLinks::open(FlowLink& link, const FlowHead& head, Tag tag) {
  std::uint32_t slot = link.first_free;
  if (slot == no_slot) {
    slot = static_cast<std::uint32_t>(link.transits.size());
    link.transits.emplace_back();
  }
  Transit& transit = link.transits[slot];
  link.first_free = transit.next;
  if (link.first_free != no_slot && link.live_transits > 2) prefetch_object(link.transits[link.first_free]);
  transit = Transit();
  transit.tag = tag;
  transit.head = head;
  transit.tail.id = head.id(tag);
  transit.is_live = true;
  index(link, slot);
  const std::uint32_t jobs = (tag & background_bit) == 0 ? 1 : 0;
  ++link.live_transits;
  link.job_transits += jobs;
  job_transits_ += jobs;
  blocks_.on_entry(head);
  return slot;
}

void FlowLinks::close(FlowLink& link, std::uint32_t slot, Instant next) {
  Transit& transit = link.transits[slot];
  if (slot >= FlowLink::fingerprinted_slots)
    slots_.erase(std::pair(std::uint64_t{transit.tail.id}, link.address.owner));
  const std::uint32_t jobs = (transit.tag & background_bit) == 0 ? 1 : 0;
  --link.live_transits;
  link.job_transits -= jobs;
  job_transits_ -= jobs;
  blocks_.on_exit(transit.head, next);
  if (!transit.head.is_in_burst()) link.review.count(slot, -1);
  link.from.members -= transit.is_from_funnel ? 1 : 0;
  link.to.members -= transit.is_to_funnel ? 1 : 0;
  transit.is_live = false;
  transit.next = std::exchange(link.first_free, slot);
}

std::uint32_t FlowLinks::find(const FlowLink& link, std::uint64_t id) const {
  for (std::uint32_t slot = 0; (slot = next_candidate(link, id, slot)) != no_slot; ++slot) {
    if (link.transits[slot].tail.id == id && link.transits[slot].is_live) return slot;
  }
  if (link.transits.size() <= FlowLink::fingerprinted_slots) return no_slot;
  const auto found = slots_.find(std::pair(id, link.address.owner));
  return found != slots_.end() ? found->second : no_slot;
}

std::vector<FlowLinks::Load> FlowLinks::loads(Instant end,
                                              const std::function<Bytes(LinkAddress)>& bytes_on_lanes) const {
  std::vector<Load> loads;
  for (const FlowLink& link : links_) {
    const Bytes bytes = link.bytes + bytes_under_way(link, end) + bytes_on_lanes(link.address);
    const Duration busy = link.capacity.busy_time(bytes, link.full_rate, link.server);
    const Trunk trunk = paths_.trunk_at(link.address.owner, link.address.side / 2);
    for (std::uint32_t i = 0; i < trunk.width(); ++i) {
      const NodeId node = link.address.owner + i / trunk.ports;
      const std::uint32_t port = link.address.side / 2 + i % trunk.ports;
      const Port far = topology_.port(node, port);
      loads.push_back({link.address.side % 2 == 0 ? link_key(node, port) : link_key(far.peer, far.peer_port),
                       bytes / trunk.width() + (i < bytes % trunk.width() ? 1 : 0), busy});
    }
  }
  std::ranges::sort(loads, {}, &Load::key);
  return loads;
}

void FlowLinks::transfer(StateArchive& archive, NodeId node) {
  std::vector<LinkSide> sides;
  for (LinkSide side = 0; !archive.is_restoring() && side < 2 * topology_.degree(node); ++side) {
    if (numbers_.at(index_of({node, side})) != 0) sides.push_back(side);
  }
  archive.list("flow_links", sides.size(), [&](std::size_t i) {
    const LinkSide side = archive.pass("side", archive.is_restoring() ? LinkSide() : sides[i]);
    if (side >= 2 * topology_.degree(node)) field_codec::refuse_misfit();
    FlowLink& link = (*this)[{node, side}];
    link.transfer(archive);
    if (!archive.is_restoring()) return;
    job_transits_ += link.job_transits;
    for (std::uint32_t slot = 0; slot < link.transits.size(); ++slot) {
      if (!link.transits[slot].is_live) continue;
      index(link, slot);
      blocks_.on_entry(link.transits[slot].head);
    }
  });
}

}  // namespace orrery
