#include <algorithm>

#include "engine/engine.h"
#include "network/network_backend.h"
#include "system/automatic/pipeline.h"
#include "system/collectives/switch_groups.h"
#include "system/sys.h"

namespace orrery {

void Phase::send_among(std::uint64_t together, std::uint32_t member, Bytes bytes) const {
  if (const Engine* engine = sys_.context().engine) stream_.last_sent = engine->now();
  if (plan().is_paced) return Pipeline(sys_).send(stream_, stream_.peers[member], bytes, bytes);
  if (plan().paces_itself) note_sending(sys_.now(), bytes);
  const bool is_in_burst = together >= NetworkApi::smallest_burst;
  const Message message{sys_.id(), stream_.peers[member], stream_.tag, plan().on_wire(bytes)};
  if (!plan().has_costs) return sys_.messenger().send_step(sys_.context(), message, is_in_burst);
  const Compression& compression = sys_.context().config.compression;
  sys_.messenger().send_after(sys_.context(),
                              plan().step_cost + compression.time(bytes, compression.compress_ns_per_byte),
                              message, is_in_burst);
}

void Phase::ask_for(std::uint32_t member, Bytes bytes) const {
  if (!plan().is_paced) return send(member, 0);
  Pipeline(sys_).send(stream_, stream_.peers[member], 0, bytes);
}

void Phase::receive(std::uint32_t member, bool is_last) const {
  Messenger::receive(sys_.context(), {stream_.peers[member], sys_.id(), stream_.tag, 0},
                     resume(is_last ? Resume::stream_received_last : Resume::stream_received, slot_));
}

void Phase::combine_in_network() const {
  const Compression& compression = sys_.context().config.compression;
  sys_.context().network.sim_schedule(
      sys_.id(), plan().step_cost + compression.time(data(), compression.compress_ns_per_byte),
      resume(Resume::stream_joins_switches, slot_));
}

void Phase::join_switches() const {
  sys_.context().switch_groups->join(stream_, plan().on_wire(data()),
                                     resume(Resume::stream_received_last, slot_));
}

void Phase::note_sending(Instant now, Bytes bytes) const {
  stream_.send_until(now + Duration::floor_ns(static_cast<double>(bytes) * plan().wire_ns_per_byte));
}

Duration Phase::time_of(const Token& token, Instant now) const {
  const Duration time = DataPath::time_of(sys_.context(), plan(), token);
  return plan().paces_itself ? std::max(time, stream_.sending_until() - now) : time;
}

void Phase::prepare(const Token& token) const {
  if (plan().paces_itself)
    return sys_.context().network.sim_schedule(sys_.id(), time_of(token, sys_.now()),
                                               resume(Resume::stream_ready, slot_));
  if (plan().has_costs && has_received_ && sys_.context().config.compression.takes_time())
    return sys_.data_path().decompress(sys_.site(), token, slot_);
  sys_.data_path().carry(sys_.site(), plan(), token, slot_);
}

bool Phase::has_fixed_token_time() const {
  return !plan().has_costs && !sys_.context().config.bus.is_modelled;
}

bool Phase::may_run_ahead() const {
  return sys_.context().uncoupled_network != nullptr && has_fixed_token_time() && !plan().is_paced;
}

bool Phase::catch_up() const {
  NetworkBackend& network = *sys_.context().uncoupled_network;
  return network.now() <= stream_.last_sent && network.run_ahead_to(stream_.last_sent);
}

bool Phase::run_ahead_by(const Token& token) const {
  NetworkBackend& network = *sys_.context().uncoupled_network;
  return network.run_ahead_to(network.now() + time_of(token, network.now()));
}

[[gnu::noinline]] void Phase::prepare_in_turn(const Token& token, bool came_early) const {
  NetworkBackend& network = *sys_.context().uncoupled_network;
  network.schedule(sys_.id(), time_of(token, network.now()), resume(Resume::stream_ready, slot_),
                   came_early ? stream_.tag : 0);
}

bool Phase::exchange(std::uint32_t to, Bytes bytes, std::uint32_t from, bool is_last) const {
  NetworkBackend& network = *sys_.context().uncoupled_network;
  stream_.last_sent = network.now();
  if (plan().paces_itself) note_sending(network.now(), bytes);
  return network.exchange({sys_.id(), stream_.peers[to], stream_.tag, plan().on_wire(bytes)},
                          stream_.peers[from],
                          resume(is_last ? Resume::stream_received_last : Resume::stream_received, slot_));
}

[[gnu::noinline]] void Phase::finish() const { sys_.scheduler().end_phase(sys_, slot_); }

}  // namespace orrery
