#include "network/flow/rate_advisor.h"

#include <algorithm>
#include <cmath>

namespace orrery {
namespace {

/// Whether the fraction of the greater rate by which two differ exceeds `tolerance`. One may be infinite.
bool rates_differ(double a, double b, double tolerance) {
  return std::min(a, b) < std::max(a, b) * (1 - tolerance);
}

/// Whether a neighbour must hear of `rate`. Only the lesser of the two sides' rates holds the flow back, so
/// the other may go stale. On a tie both sides speak up, or each could hold the flow back on the word of the
/// other for ever.
bool is_news(const Neighbour& neighbour, float rate, double tolerance) {
  if (rate > neighbour.told)
    return neighbour.told <= neighbour.heard && rates_differ(rate, neighbour.told, tolerance);
  const float binding = std::min(neighbour.told, neighbour.heard);
  return rate < binding && rates_differ(rate, binding, tolerance);
}

}  // namespace

double RateAdvisor::tolerance_of(const FlowLink& link) const {
  constexpr double crowd = 32;
  // Without a floor, notices could chase ever smaller differences.
  constexpr double least = 1e-3;
  return std::max(least, tolerance_ * std::min(1.0, static_cast<double>(link.server.size()) * (1 / crowd)));
}

void RateAdvisor::settle(FlowLink& link, const FlowHead& cause) const {
  const double tolerance = tolerance_of(link);
  link.server.settle(tolerance);
  if (rates_differ(link.news(), link.review.share, tolerance)) unsettle(link, cause);
}

void RateAdvisor::welcome(FlowLink& link, std::uint32_t slot) const {
  const FlowHead& head = link.transits[slot].head;
  if (!head.is_in_burst() && link.news() < INFINITY &&
      rates_differ(std::min<double>(link.news() / head.strands(), head.limit), head.limit,
                   tolerance_of(link)))
    unsettle(link, head);
}

void RateAdvisor::unsettle(FlowLink& link, const FlowHead& cause) const {
  Review& review = link.review;
  if (review.unsettled_since == Instant::never()) {
    review.unsettled_since = post_.now();
    review.round_trip_ns = review.bytes = INFINITY;
  }
  review.round_trip_ns = std::min(review.round_trip_ns, static_cast<float>(cause.round_trip_ns()));
  review.bytes = std::min(review.bytes, static_cast<float>(Bytes{cause.bytes} * cause.strands()));
}

template <class Tell>
void RateAdvisor::find_news(FlowLink& link, std::uint32_t slot, double part_left, Tell tell) const {
  Transit& transit = link.transits[slot];
  if (transit.head.is_in_burst()) return;
  float offer = transit.head.limit;
  if (link.server.serves(slot) && link.server.fair_share() < double{offer} * transit.head.strands()) {
    // A flow that is held to no rate at all would have no finish to recompute.
    constexpr double least_part_of_limit = 0x1p-20;
    offer = FairServer::exact_rate(
        std::max(link.server.fair_share() / transit.head.strands(), offer * least_part_of_limit));
  }
  const double tolerance = tolerance_of(link) / part_left;
  const float onward = std::min(transit.limit_before(), link.is_news_to(link.to) ? offer : INFINITY);
  if (transit.onward == Transit::Onward::link && is_news(transit.after, onward, tolerance))
    tell(transit.after, onward);
  const float back = std::min(transit.after.heard, link.is_news_to(link.from) ? offer : INFINITY);
  if (!transit.has_tail && is_news(transit.before, back, tolerance)) tell(transit.before, back);
}

void RateAdvisor::send(const Transit& transit, Neighbour& neighbour, float rate) const {
  neighbour.told = rate;
  const bool goes_on = &neighbour == &transit.after;
  const std::uint64_t id =
      goes_on ? transit.tail.id + FlowHead::id_step : transit.tail.id - FlowHead::id_step;
  post_.send(neighbour.link.owner, neighbour.delay,
             goes_on ? FlowEvent::notice_from_before : FlowEvent::notice_from_after, transit.tag,
             RateNotice{id, neighbour.link.side, rate});
}

void RateAdvisor::advise(FlowLink& link, std::uint32_t slot, double part_left) const {
  find_news(link, slot, part_left,
            [&](Neighbour& neighbour, float rate) { send(link.transits[slot], neighbour, rate); });
}

void RateAdvisor::relay(FlowLink& link, std::uint32_t slot, const Neighbour& heard) const {
  const Transit& transit = link.transits[slot];
  find_news(link, slot, 1, [&](Neighbour& neighbour, float rate) {
    // Once the link has served the flow, its answer depends on nothing that this notice can change.
    if (&neighbour == &heard && link.server.serves(slot)) return unsettle(link, transit.head);
    send(transit, neighbour, rate);
  });
}

Instant RateAdvisor::review_if_due(FlowLink& link) const {
  if (link.review.unsettled_since == Instant::never()) return Instant::never();
  constexpr double longest_wait_ns = 1e15;
  const double share = link.server.fair_share();
  const double flow_ns = share > 0 ? link.review.bytes / share : 0;
  const double wait_ns = std::max<double>(link.review.round_trip_ns, tolerance_of(link) * flow_ns);
  const Instant due =
      capped_sum(link.review.unsettled_since, Duration::nearest_ps(std::min(wait_ns, longest_wait_ns)));
  if (due > post_.now()) return due;
  review(link);
  return Instant::never();
}

[[gnu::noinline, gnu::flatten]] void RateAdvisor::review(FlowLink& link) const {
  link.review.unsettled_since = Instant::never();
  link.review.share = static_cast<float>(link.news());
  for (std::uint32_t slot = 0; slot < link.transits.size(); ++slot) {
    if (!link.review.may_advise(slot) || !link.server.serves(slot)) continue;
    if (const double left = link.server.bytes_left(slot); left > 0)
      advise(link, slot, std::min(1.0, left / static_cast<double>(link.transits[slot].head.bytes)));
  }
}

}  // namespace orrery
