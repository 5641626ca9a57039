#include "workload/mice/mice.h"

#include <fmt/core.h>

#include <algorithm>

#include "engine/time_text.h"
#include "support/shuffle.h"
#include "support/text/keys.h"
#include "support/text/quantities.h"
#include "system/tags.h"
#include "workload/mice/signal_tree.h"

namespace orrery {
namespace {

static_assert(Mice::signal_delay.ps() * 2 * SignalTreePlace::greatest_depth < Mice::stop_delay.ps());

constexpr Duration half_stop_delay = Duration::from_ps(Mice::stop_delay.ps() / 2);

/// A mouse that is due at the very time of the stop still goes if it was scheduled more than half
/// the stop delay before. That is how the engine would order it against a direct signal from NPU 0.
bool comes_before_stop(const Event& mouse, Instant stops_at) {
  return mouse.time < stops_at || (mouse.time == stops_at && mouse.age > half_stop_delay.ps());
}

}  // namespace

KeyTable MiceDescription::keys() {
  const auto read_sizes = [this](const Value& size) {
    if (size.items().empty() || size.items().size() > 2)
      size.fail("needs one size, or the least and the most, such as [1KB, 64KB]");
    least_bytes = read_size(size.items().front());
    most_bytes = read_size(size.items().back());
    if (most_bytes < least_bytes) size.fail("has its sizes the wrong way round; give the least first");
  };
  return KeyTable{Key("interval", interval, as::duration(), Default::required(),
                      "Between one mouse and the next, in the whole machine")
                      .then([this](const Value& given) {
                        if (!exist()) given.fail("is 0; give the time between one mouse and the next");
                      }),
                  Key("size", "a size, or `[least, most]`", read_sizes, Default::required(), "Drawn evenly"),
                  Key("start", start, as::instant(), "0 ns", "The first mouse"),
                  Key("until", until, as::instant(), Default::is("20 us after the last job has ended"),
                      "None starts from then on")
                      .then([this](const Value& given) {
                        if (until <= start) given.fail("is not after the start; give a later time");
                      })}
      .shows("least_bytes", least_bytes)
      .shows("most_bytes", most_bytes)
      .also(step_bytes, block, salt, patience, objection);
}

MiceDescription read_mice(const Value& map, NpuId npus, std::uint64_t seed) {
  if (npus < 2) map.fail("need two NPUs or more; remove them");
  MiceDescription mice;
  mice.salt = random_bits(seed, Draw::mice);
  mice.keys().read(map);
  return mice;
}

Mice::Mice(const MiceDescription& description, NpuId npus, Engine& engine, NetworkBackend& network)
    : description_(description),
      npus_(npus),
      engine_(engine),
      network_(network),
      handler_(engine.add_handler(*this, "mice")),
      senders_(engine.ownership().locals_below(npus).size()) {}

void Mice::start(const std::function<bool(NpuId)>& has_program) {
  for (const NpuId npu : engine_.ownership().locals_below(npus_)) {
    engine_.act_as(npu);
    schedule_next(npu);
    senders_[engine_.ownership().slot_of(npu)].awaited = SignalTreePlace(npu, npus_).children() + 1;
    if (!has_program(npu)) engine_.post(npu, Duration(), {handler_, report}, 0, Instant());
  }
}

void Mice::schedule_next(NpuId npu) {
  const std::uint64_t round = flows_of(npu).size();
  const std::uint64_t number =
      round * npus_ + Shuffle(npus_, random_bits(description_.salt, round)).place_of(npu);
  // Stop at half the range of simulated time, so that a mouse's arrival time cannot overflow.
  const Instant end = std::min(description_.until, Instant::from_ps(INT64_MAX / 2));
  const __int128_t time = __int128_t{description_.interval.ps()} * number + description_.start.ps();
  if (time >= end.ps() || round > Callback::max_index) return;
  engine_.post(npu, Instant::from_ps(static_cast<std::int64_t>(time)) - engine_.now(), {handler_, due},
               background_bit, 0);
}

void Mice::refuse_pile(NpuId npu) const {
  throw Error(
      ExitCode::bad_input,
      fmt::format(
          "the mice outrun the network, so the jobs may never end: by {}, NPU {} has {} under way; raise "
          "their 'interval', lower their 'size', or end them with 'until'",
          format_nanoseconds(engine_.now().since_start().ns()), npu,
          senders_[engine_.ownership().slot_of(npu)].under_way));
}

void Mice::send(NpuId npu) {
  if (!description_.objection.empty()) throw Error(ExitCode::bad_input, description_.objection);
  Sender& sender = senders_[engine_.ownership().slot_of(npu)];
  std::vector<FlowRecord>& flows = sender.flows;
  const auto round = static_cast<std::uint32_t>(flows.size());
  const auto draw = [&](int what) { return random_bits(description_.salt, npu, round, what); };
  const NpuId destination = description_.destination(npu, npus_, draw(0));
  const Bytes sizes = (description_.most_bytes - description_.least_bytes) / description_.step_bytes + 1;
  const Bytes bytes = description_.least_bytes + draw(1) % sizes * description_.step_bytes;
  // Mice that share a link fairly can pile up so fast that none completes, and `on_sent` never sees
  // the overload. The thresholds are high so that a deadlock, which also piles them up, is
  // diagnosed first.
  constexpr double in_the_machine = 2e6;
  constexpr std::uint32_t at_one_npu = 2000;
  constexpr Duration least_backlog = Duration::from_ns(10'000'000);
  const std::uint32_t under_way = ++sender.under_way;
  const double if_all_are_alike = static_cast<double>(under_way) * npus_;
  if (under_way > at_one_npu && if_all_are_alike > in_the_machine &&
      description_.interval.ns() * if_all_are_alike > std::max(description_.patience, least_backlog).ns())
    refuse_pile(npu);
  flows.push_back({destination, tags::flow(round) | background_bit, bytes, engine_.now()});
  network_.sim_send({npu, destination, flows.back().tag, bytes}, resume(Resume::background, round));
}

void Mice::handle(const Event& event) {
  Sender& sender = senders_[engine_.ownership().slot_of(event.target)];
  if (event.code() == due && comes_before_stop(event, sender.stops_at)) {
    send(event.target);
    schedule_next(event.target);
  }
  if (event.code() == report) take_report(event.target, event.payload<Instant>());
  if (event.code() == order) take_order(event.target, event.payload<Instant>());
  if (event.code() == direct_report) take_direct_report();
  if (event.code() == stop) sender.stops_at = engine_.now();
}

void Mice::on_finished(NpuId npu) {
  if (reports_directly_) return engine_.post(0, half_stop_delay, {handler_, direct_report}, 0, 0);
  take_report(npu, engine_.now());
}

void Mice::take_report(NpuId npu, Instant finish) {
  Sender& sender = senders_[engine_.ownership().slot_of(npu)];
  sender.last_finish = std::max(sender.last_finish, finish);
  if (--sender.awaited > 0) return;
  if (npu != 0) {
    engine_.post(SignalTreePlace(npu, npus_).parent(), signal_delay, {handler_, report}, 0,
                 sender.last_finish);
    return;
  }
  take_order(npu, sender.last_finish + stop_delay);
  // The run lasts until the stop, even if no mouse is left by then.
  engine_.post(npu, sender.stops_at - engine_.now(), {handler_, stop}, 0, 0);
}

void Mice::take_order(NpuId npu, Instant stops_at) {
  senders_[engine_.ownership().slot_of(npu)].stops_at = stops_at;
  const SignalTreePlace place(npu, npus_);
  for (std::uint32_t i = 0; i < place.children(); ++i)
    engine_.post(place.child(i), signal_delay, {handler_, order}, 0, stops_at);
}

void Mice::take_direct_report() {
  if (--busy_npus_ > 0) return;
  for (NpuId npu = 0; npu < npus_; ++npu) engine_.post(npu, half_stop_delay, {handler_, stop}, 0, 0);
}

void Mice::on_sent(NpuId npu, std::uint32_t index) {
  constexpr std::uint32_t a_pile = 1000;
  constexpr std::int64_t hopeless_slowdown = 100;
  Sender& sender = senders_[engine_.ownership().slot_of(npu)];
  FlowRecord& flow = sender.flows[index];
  flow.end = engine_.now();
  const Duration time = flow.end - flow.start;
  if (--sender.under_way < a_pile || engine_.now() >= sender.stops_at || time <= description_.patience)
    return;
  if (time.ps() / hopeless_slowdown >=
      network_.unloaded_time({npu, flow.destination, flow.tag, flow.bytes}).ps())
    refuse_pile(npu);
}

void Mice::transfer(StateArchive& archive, NpuId npu) {
  Sender& sender = senders_[engine_.ownership().slot_of(npu)];
  if (archive.version(2) == 1) {
    reports_directly_ = true;
    if (archive.pass("has_stopped", false)) sender.stops_at = Instant();
  }
  archive.field("flows", sender.flows)
      .field("awaited", sender.awaited)
      .field("last_finish", sender.last_finish)
      .field("stops_at", sender.stops_at)
      .field("reports_directly", reports_directly_);
  sender.under_way =
      static_cast<std::uint32_t>(std::ranges::count(sender.flows, Instant::never(), &FlowRecord::end));
  if (npu == 0 && reports_directly_) archive.field("busy_npus", busy_npus_);
}

void Mice::transfer_payload(StateArchive& archive, Event& event) {
  if (event.code() == report || event.code() == order) transfer_payload_as<Instant>(archive, event);
}

}  // namespace orrery
