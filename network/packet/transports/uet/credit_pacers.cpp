#include "network/packet/transports/uet/credit_pacers.h"

#include <algorithm>
#include <utility>

#include "network/packet/transports/uet/control_packet.h"
#include "network/packet/transports/uet/credit_balance.h"

namespace orrery::uet {

CreditPacers::CreditPacers(const TransportSite& site, const Config& config, ParameterTable& parameters)
    : parts_(site.nics.parts()),
      config_(config),
      parameters_(parameters),
      is_throttled_(!runs_nscc(parts_.config) && config.oversubscription > 1),
      salt_(random_bits(site.seed, Draw::credit)),
      handler_(site.engine.add_handler(*this, "uet pacers")),
      accounts_(site.nics.npu_count()),
      pacers_(site.nics.port_count()) {}

std::uint32_t CreditPacers::open(const Packet& packet, Tag tag) {
  const std::span<const PortState> ports = parts_.fabric.ports().of(packet.destination);
  const double rate = ports[packet.port].link->bytes_per_ns;
  Account account;
  account.header = ack_for(packet, 0, parts_.config.hop_limit);
  account.header.flags = 0;
  account.header.flowlet = 0;
  account.tag = tag & background_bit;
  while (ports[account.port].link->bytes_per_ns != rate) ++account.port;
  account.most_unasked = static_cast<std::int32_t>(std::min<std::int64_t>(
      parameters_.between(packet.source, packet.destination).first_window / credit_unit, INT32_MAX / 2));
  return accounts_of(packet.destination).add(account);
}

void CreditPacers::on_request(std::uint32_t account, const Packet& packet, std::uint32_t target,
                              bool insists) {
  Account& own = accounts_of(packet.destination)[account];
  Pacer& pacer = pacer_of(packet.destination, own.port);
  if (is_throttled_) {
    share_of(pacer, packet.destination);
    pacer.throttle.count(packet);
  }
  const bool wants_more = credit_lead(target, own.wanted) > 0;
  if (wants_more) own.wanted = target;
  if ((!wants_more && !insists) || std::exchange(own.is_active, true)) return;
  pacer.active.push(account);
  if (!pacer.is_awake) tick(packet.destination, own.port);
}

void CreditPacers::close(NpuId npu, std::uint32_t account) {
  Account& own = accounts_of(npu)[account];
  own.is_open = false;
  if (!own.is_active && own.idle_places == 0) accounts_of(npu).release(account);
}

double CreditPacers::share_of(Pacer& pacer, NpuId npu) {
  return is_throttled_ ? pacer.throttle.share(config_, salt_ + npu, parts_.engine.now()) : 1;
}

std::pair<std::uint32_t, std::int32_t> CreditPacers::grant(Pacer& pacer, Accounts& accounts) const {
  const bool is_asked = !pacer.active.empty();
  const std::uint32_t slot = (is_asked ? pacer.active : pacer.idle).pop();
  Account& account = accounts[slot];
  account.idle_places -= is_asked ? 0 : 1;
  auto units = static_cast<std::int32_t>(config_.credit_per_pull / credit_unit);
  if (is_asked) units = std::clamp(credit_lead(account.wanted, account.granted), 0, units);
  account.granted += units;
  const std::int32_t surplus = credit_lead(account.granted, account.wanted);
  account.is_active = surplus < 0;
  if (account.is_active) {
    pacer.active.push(slot);
  } else if (is_asked || surplus < account.most_unasked) {
    ++account.idle_places;
    pacer.idle.push(slot);
  }
  return {slot, units};
}

void CreditPacers::tick(NpuId npu, std::uint32_t port) {
  constexpr std::uint32_t entropies = 128;
  constexpr std::int64_t bytes_for_nothing = 1024;
  Pacer& pacer = pacer_of(npu, port);
  pacer.is_awake = !pacer.active.empty() || !pacer.idle.empty();
  if (!pacer.is_awake) return;
  Accounts& accounts = accounts_of(npu);
  const auto [slot, units] = grant(pacer, accounts);
  Account& account = accounts[slot];
  account.header.flowlet = (account.header.flowlet + 1) % entropies;
  const Frame frame = Control{Control::Kind::credit, account.granted}.packed(account.header, account.tag);
  if (!account.is_open) close(npu, slot);
  parts_.fabric.send_ack(frame.packet, frame.tag);

  const std::span<const PortState> ports = parts_.fabric.ports().of(npu);
  double rate = 0;
  for (const PortState& one : ports) {
    if (one.link->bytes_per_ns == ports[port].link->bytes_per_ns)
      rate += one.link->bytes_per_ns * parts_.router.draining_share(npu, one.number, parts_.engine.now());
  }
  const auto bytes = static_cast<double>(units > 0 ? units * credit_unit : bytes_for_nothing);
  // A sender that waits for credit has a timer, which keeps the run going.
  parts_.engine.post(npu, Duration::nearest_ps(bytes / (rate * config_.credit_load * share_of(pacer, npu))),
                     {handler_, 0}, background_bit, port);
}

void CreditPacers::Account::transfer(StateArchive& archive) {
  archive.field("header", header)
      .field("tag", tag)
      .field("port", port)
      .field("wanted", wanted)
      .field("granted", granted)
      .field("most_unasked", most_unasked)
      .field("idle_places", idle_places)
      .field("is_active", is_active)
      .field("is_open", is_open);
}

void CreditPacers::transfer(StateArchive& archive, NpuId npu) {
  archive.group("accounts", [&] {
    accounts_of(npu).transfer_with(archive, [&](Account& account) { account.transfer(archive); });
  });
  archive.list("pacers", parts_.fabric.ports().node(npu).ports, [&](std::size_t port) {
    Pacer& pacer = pacer_of(npu, static_cast<std::uint32_t>(port));
    archive.field("active", pacer.active)
        .field("idle", pacer.idle)
        .field("is_awake", pacer.is_awake)
        .field("throttle", pacer.throttle);
  });
}

}  // namespace orrery::uet
