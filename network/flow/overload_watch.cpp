#include "network/flow/overload_watch.h"

#include <cmath>

namespace orrery {

void OverloadWatch::add(FlowLink& link, const Transit& transit) const {
  control_.count(link.episode.demand, transit.head, transit.before.heard, 1);
  control_.count_port(link.episode.demand, transit.before.link);
}

void OverloadWatch::on_arrival(FlowLink& link, const Transit& transit, Instant now) const {
  if (link.has_episode) {
    add(link, transit);
    link.episode.latest_arrival = now;
  }
  judge(link, now);
}

void OverloadWatch::on_rate(FlowLink& link, double change, Instant now) const {
  if (link.has_episode) link.episode.demand.rate += change;
  judge(link, now);
}

void OverloadWatch::judge(FlowLink& link, Instant now) const {
  // Flows that all come over one link, no faster than this, make no queue here.
  const bool may_queue =
      link.has_feedback && link.is_news_to(link.from) && !std::isinf(link.server.fair_share());
  if (may_queue && !link.has_episode) {
    link.has_episode = true;
    link.episode = {.demand = {}, .began = now, .latest_arrival = now};
    for (std::uint32_t slot = 0; slot < link.transits.size(); ++slot) {
      if (link.server.serves(slot)) add(link, link.transits[slot]);
    }
  }
  if (link.has_episode) link.episode.overload = may_queue ? Episode::unnamed : 0;
}

// The flows that are left have been through the overload too, so a departure does not judge it anew.
double OverloadWatch::on_departure(FlowLink& link, const Transit& transit) const {
  if (!link.has_episode) return 0;
  Episode& episode = link.episode;
  if (episode.overload == Episode::unnamed)
    episode.overload = link.is_down ? 0 : control_.overload_of(episode.demand, link.capacity.rate());
  control_.count(episode.demand, transit.head, transit.before.heard, -1);
  link.has_episode = link.server.size() > 0;
  if (episode.overload == 0 || link.is_down) return 0;
  if (!ControlCost::is_mutual(episode.overload) && 2 * links_.flows_against(link) > link.live_transits)
    episode.overload = control_.mutual(episode.overload, link.capacity.rate(),
                                       (episode.latest_arrival - episode.began).ns());
  return control_.lateness_ns(episode.overload, link.capacity.rate(), episode.departures++,
                              static_cast<double>(Bytes{transit.head.bytes} * transit.head.strands()));
}

}  // namespace orrery
