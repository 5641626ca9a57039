#include <algorithm>

#include "network/packet/transports/built_in_transports.h"
#include "network/packet/transports/connections/reliable_transport.h"

namespace orrery {
namespace {

/// TCP NewReno (RFC 5681 and RFC 6582); control/reno.cpp has its congestion window. The RTO backs
/// off exponentially as in RFC 6298, but starts from a fixed value instead of an RTT estimate. Each
/// ACK also reports the out-of-order packet that caused it, which then no longer counts as in
/// flight. There is no handshake, receive window, delayed ACK or ECN.
class Tcp final : public ReliableTransport<Tcp> {
 public:
  explicit Tcp(const TransportSite& site)
      : ReliableTransport(site, [mtu = site.nics.mtu()] { return make_reno(mtu); },
                          {.is_selective = true, .most_doublings = 6}),
        mtu_(site.nics.mtu()) {}

  /// The first unacknowledged packet is retransmitted at once, and other packets as the congestion
  /// window allows. Packets that await retransmission do not count as in flight.
  [[nodiscard]] bool may_send(const Connection& connection) const {
    const std::vector<std::uint32_t>& repeats = connection.to_repeat;
    if (repeats.empty()) return connection.has_room_within(connection.pace.window, mtu_);
    return repeats.back() <= connection.acknowledged.expected() ||
           (static_cast<double>(connection.in_flight()) - static_cast<double>(repeats.size())) * mtu_ <
               connection.pace.window;
  }

  static void stamp(const Connection& /*connection*/, Packet& /*packet*/, bool /*is_repeat*/) {}

  void on_data(const Packet& packet, Tag tag) {
    const Receivers::Receipt receipt = receivers().on_data(packet);
    nics().acknowledge(packet, tag, receipt.expected, Packet::is_ack | receipt.last_flag());
    if (receipt.completed) nics().deliver({packet.source, packet.destination, tag, *receipt.completed});
  }

  void on_partial_ack(Connection& connection, const Packet& ack, std::uint32_t newly_acknowledged) {
    connection.next_packet = std::max(connection.next_packet, connection.acknowledged.expected());
    steer(connection, ack, newly_acknowledged);
    fast_retransmit(connection);
  }

 private:
  /// Fast retransmit (RFC 5681, section 3.2): once three packets beyond a hole are acknowledged,
  /// the equivalent of three duplicate ACKs, retransmit the missing packet without waiting for the
  /// RTO.
  static void fast_retransmit(Connection& connection) {
    constexpr std::uint32_t duplicate_acks = 3;
    const std::uint32_t gap = connection.acknowledged.expected();
    if (connection.acknowledged.beyond_gap() < duplicate_acks || gap < connection.fast_repeated) return;
    connection.fast_repeated = gap + 1;
    std::erase(connection.lost, gap);
    if (std::ranges::count(connection.to_repeat, gap) == 0) connection.to_repeat.push_back(gap);
    connection.control->on_loss(false, connection.sent, connection.pace);
  }

  std::uint32_t mtu_;
};

}  // namespace

TransportType tcp_type() {
  return {.name = "tcp", .make = std::make_unique<KeylessDesign<Tcp>>, .flags_last_ack = true};
}

}  // namespace orrery
