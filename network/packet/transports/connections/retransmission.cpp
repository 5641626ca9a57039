#include "network/packet/transports/connections/retransmission.h"

#include <algorithm>

namespace orrery {

RetransmissionTimers::RetransmissionTimers(const TransportSite& site, Connections& connections, Policy policy,
                                           Wake wake)
    : engine_(site.engine),
      connections_(connections),
      policy_(policy),
      wake_(std::move(wake)),
      timeout_(site.nics.timeout()),
      patience_(site),
      notice_delay_(site.nics.longest_latency()),
      handler_(site.engine.add_handler(*this, "retransmission")) {}

void RetransmissionTimers::on_lost(const Packet& packet, Tag tag) {
  const bool is_ack = packet.has(Packet::is_ack);
  // To the sender, a lost selective ACK looks like the loss of the packet that it reported.
  const std::uint32_t index = !is_ack            ? packet.index
                              : packet.bytes > 0 ? packet.index + packet.bytes
                                                 : no_slot;
  engine_.post(is_ack ? packet.destination : packet.source, notice_delay_, {handler_, loss_noticed}, tag,
               Notice{packet.connection, is_ack ? packet.source : packet.destination, packet.message, index,
                      is_ack ? packet.index : 0});
}

void RetransmissionTimers::on_discarded(const Packet& packet, Tag tag) {
  engine_.post(packet.source, std::max(timeout_, notice_delay_), {handler_, discard_is_checked}, tag,
               Notice{packet.connection, packet.destination, packet.message, packet.index});
}

void RetransmissionTimers::check_discard(Connection& connection, const Notice& notice) {
  if (connection.acknowledged.expected() > notice.index || connection.next_packet <= notice.index) return;
  const Duration silence = engine_.now() - std::max(connection.latest_progress, connection.latest_send);
  const Duration timeout = timeout_of(connection);
  if (connection.timer_until != 0 || silence < timeout) {
    return engine_.post(connection.message.source, silence < timeout ? timeout - silence : timeout,
                        {handler_, discard_is_checked}, connection.message.tag, notice);
  }
  connection.timer_until = connection.sent;
  on_timer(connection, notice);
}

void RetransmissionTimers::handle(const Event& event) {
  const auto notice = event.payload<Notice>();
  Connection* connection =
      connections_.find(event.target, notice.connection, notice.destination, notice.message);
  if (connection == nullptr) return;
  if (event.code() == timer_expires) return on_timer(*connection, notice);
  if (event.code() == discard_is_checked) return check_discard(*connection, notice);
  if (policy_.is_selective && notice.index != no_slot) connection->lost.push_back(notice.index);
  connection->lost_acks_until = std::max(connection->lost_acks_until, notice.acknowledged);
  if (std::exchange(connection->timer_until, connection->sent) == 0)
    set_timer(*connection, notice, engine_.now() + timeout_of(*connection));
}

Duration RetransmissionTimers::timeout_of(const Connection& connection) const {
  return timeout_ * (1 << std::min(connection.timeouts_in_a_row, policy_.most_doublings));
}

void RetransmissionTimers::set_timer(Connection& connection, const Notice& notice, Instant time) {
  engine_.post(connection.message.source, time - engine_.now(), {handler_, timer_expires},
               connection.message.tag, notice);
}

void RetransmissionTimers::on_timer(Connection& connection, const Notice& notice) {
  std::erase_if(connection.lost, [&](std::uint32_t index) { return connection.acknowledged.has(index); });
  const std::uint32_t gap = connection.acknowledged.expected();
  const bool lacks_ack = gap < connection.lost_acks_until;
  const bool is_repaired =
      policy_.is_selective ? connection.lost.empty() && !lacks_ack : gap >= connection.timer_until;
  if (const Instant due = connection.latest_progress + timeout_of(connection);
      !is_repaired && due > engine_.now())
    return set_timer(connection, notice, due);
  connection.timer_until = 0;
  if (is_repaired) return;

  if (patience_.gives_up(connection.message, ++connection.timeouts_in_a_row)) return;
  if (policy_.is_selective) {
    std::vector<std::uint32_t>& repeats = connection.to_repeat;
    repeats.insert(repeats.end(), connection.lost.begin(), connection.lost.end());
    if (lacks_ack) repeats.push_back(gap);
    std::ranges::sort(repeats, std::greater());
    repeats.erase(std::unique(repeats.begin(), repeats.end()), repeats.end());
    connection.lost.clear();
    // As in RFC 6582, duplicate ACKs for data sent before the RTO must not trigger a fast
    // retransmit.
    connection.fast_repeated = connection.sent;
    ++connection.flowlet;
  } else {
    connection.next_packet = connection.acknowledged.expected();
  }
  connection.control->on_loss(true, connection.sent, connection.pace);
  wake_(connection, notice.connection);
}

}  // namespace orrery
