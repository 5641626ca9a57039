#include <cmath>

#include "network/packet/transports/built_in_transports.h"
#include "network/packet/transports/uet/receivers.h"
#include "network/packet/transports/uet/senders.h"

namespace orrery {
namespace {

/// Ultra Ethernet's transport (UET) with reliable unordered delivery, as the consortium's simulator htsim
/// models it. Each message is a new connection, whose packets are sprayed over many paths. A switch trims
/// what it cannot queue, and the receiver's NACK has that sent again at once; other losses take a timeout.
class UltraEthernet final : public Transport {
 public:
  UltraEthernet(const TransportSite& site, const uet::Config& config)
      : parameters_(config, site.nics.parts().config, site.router.topology()),
        senders_(site, config, parameters_),
        receivers_(site, config, parameters_) {}

  void send(const Message& message, Callback on_arrival) override { senders_.open(message, on_arrival); }
  [[nodiscard]] Instant next_data_time(NicPort port) const override {
    return senders_.has_data(port) ? Instant() : Instant::never();
  }
  bool take_data(NicPort port, Frame& frame) override { return senders_.take_data(port, frame); }

  void on_packet(const Packet& packet, Tag tag) override {
    if (!packet.has(Packet::is_ack)) return receivers_.on_data(packet, tag);
    const uet::Control control = uet::Control::of(packet, tag);
    if (control.kind == uet::Control::Kind::rts) return receivers_.on_request_to_send(packet, control, tag);
    senders_.on_control(packet, control);
  }
  // The senders' timers find every loss.
  void on_lost(const Packet& /*packet*/, Tag /*tag*/, NodeId /*node*/, LossCause /*cause*/) override {}

  void expect(const Packet& packet) const override {
    if (!packet.has(Packet::is_ack)) return receivers_.prefetch(packet);
    if (uet::Control::of(packet, 0).kind != uet::Control::Kind::rts) senders_.prefetch(packet);
  }
  void for_each_waiting(const std::function<void(const Message&, std::uint32_t)>& visit) const override {
    senders_.for_each_waiting(visit);
  }
  [[nodiscard]] std::optional<double> share_carried(NpuId npu) const override {
    return senders_.share_carried(npu);
  }
  void report(TableSink& results) const override { senders_.report(results); }
  void warn(Warnings& warnings, std::int64_t own_drops) const override {
    senders_.warn_of_needless_timeouts(warnings, own_drops);
  }
  void transfer(StateArchive& archive, NpuId npu) override {
    senders_.transfer(archive, npu);
    receivers_.transfer(archive, npu);
  }

 private:
  uet::ParameterTable parameters_;
  uet::Senders senders_;
  uet::Receivers receivers_;
};

class UltraEthernetDesign final : public TransportDesign {
 public:
  KeyTable keys() override { return config.keys(); }
  [[nodiscard]] std::unique_ptr<Transport> build(const TransportSite& site) const override {
    return std::make_unique<UltraEthernet>(site, config);
  }

  uet::Config config;
};

}  // namespace

uet::Config& uet::config_of(const PacketConfig& packets) {
  return dynamic_cast<UltraEthernetDesign&>(*packets.transport_design).config;
}

double uet::control_packets_for(const PacketConfig& packets, double count, double rate) {
  const Config& config = config_of(packets);
  const double frame = packets.full_frame_bytes();
  const double acks =
      1 + std::ceil((count - 1) / std::ceil(static_cast<double>(config.ack_interval) / frame));
  if (!runs_rccc(packets) || count == 1) return acks;
  // A window of credit follows unasked.
  const double window = packets.window_factor * rate * config.round_trip.ns();
  return acks + std::ceil((count * frame + window) / static_cast<double>(config.credit_per_pull));
}

TransportType uet_type() {
  return {.name = "uet",
          .make = std::make_unique<UltraEthernetDesign>,
          .heeds_marks = true,
          .is_ultra_ethernet = true,
          .flags_last_ack = true,
          .fit_to_fabric = [](PacketConfig& packets, const FabricFacts& fabric, Keys& keys) {
            uet::fit_to_fabric(uet::config_of(packets), packets, fabric, keys);
          }};
}

}  // namespace orrery
