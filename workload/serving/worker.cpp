#include "workload/serving/worker.h"

#include <fmt/core.h>

#include "support/text/text.h"

namespace orrery::serving {
namespace {

Activity activity_of(const Step& step) {
  return step.action == Step::Action::compute ? Activity::compute : Activity::communication;
}

bool is_activity(const Step& step) {
  return step.action == Step::Action::compute || step.exchange != nullptr;
}

std::string label_of(const Step& step) {
  if (step.exchange == nullptr) return step.action == Step::Action::compute ? "iteration" : "activations";
  return fmt::format("{} {}", name_of(step.exchange->team), name_of(step.exchange->kind()));
}

}  // namespace

// A collective that stands for several calls meets the network's latency once, so that of the others is
// added.
CollectiveRequest request_of(const Context& context, const Station& station, const Step& step,
                             Tokens tokens) {
  const Exchange& exchange = *step.exchange;
  const Membership& team = station.in(exchange.team);
  const double calls = step.calls;
  const double bytes = calls * exchange.bytes(tokens);
  // A hardware profile charges for the call that is simulated.
  const double charged_calls = context.setup.charges_collectives ? calls : calls - 1;
  return {.communicator = team.communicator,
          .member = team.member,
          .kind = exchange.kind(),
          .bytes = context.on_wire(bytes),
          .is_uneven = exchange.team != Team::tensor,
          .custom = context.system.custom.find(exchange.kind()),
          .has_own_queues = true,
          .overhead =
              Duration::nearest_ps(charged_calls * exchange.extra_ns + bytes * exchange.extra_ns_per_byte +
                                   (calls - 1) * exchange.crossings() * team.latency.ns()),
          .is_frequent = true,
          .is_incessant = context.setup.merges_collectives};
}

void Worker::handle(const Event& event) {
  const auto signal = static_cast<Signal>(event.code());
  switch (signal) {
    case Signal::work_is_ordered: {
      const bool is_idle = orders_.empty();
      orders_.push(event.payload<WorkOrder>());
      if (is_idle) go_on();
      return;
    }
    case Signal::work_is_done:
      return replica_->on_work_done(event.payload<Number>().value);
    case Signal::request_is_due:
      return router_->on_request_due();
    case Signal::send_is_due:
      return sys().send_and_go_on(event.payload<Sending>().destination, event.tag,
                                  event.payload<Sending>().bytes);
    case Signal::assignment_is_coming:
      return await(event.source, event.tag, {.signal = signal, .assignment = event.payload<Assignment>()});
    case Signal::answer_is_coming:
      return await(event.source, event.tag, {.signal = signal, .answer = event.payload<Answer>()});
    case Signal::piece_is_coming:
      return await(event.payload<Piece>().source, event.tag,
                   {.signal = signal, .piece = event.payload<Piece>()});
    case Signal::account_is_given:
      return router_->add_account(static_cast<std::uint32_t>(event.tag), event.payload<Account>());
    case Signal::piece_has_arrived:
      return replica_->on_piece_arrived(event.payload<Piece>());
    case Signal::cache_is_released:
      return replica_->release(event.payload<Number>().value);
    case Signal::job_has_ended:
      clock().advance(sys().now());
      return sys().notify_finished();
  }
}

void Worker::await(NpuId source, Tag tag, const Awaited& awaited) {
  sys().receive(source, tag, 0, awaited_.add(awaited));
}

void Worker::on_message(std::uint32_t slot) {
  const Awaited awaited = awaited_[slot];
  awaited_.release(slot);
  if (awaited.signal == Signal::assignment_is_coming) return replica_->accept(awaited.assignment);
  if (awaited.signal == Signal::answer_is_coming) return router_->on_answer(awaited.answer);
  context_->post(leader(), signal_delay, Signal::piece_has_arrived, awaited.piece);
}

void Worker::on_done(std::uint32_t ticket) {
  if (ticket == step_ticket) {
    end_step();
    go_on();
  } else if (ticket != start_ticket) {
    on_message(ticket);
  } else if (router_) {
    router_->start();
  }
}

NpuId Worker::peer(int stages) const {
  return context_->map.gpus_of(station_.replica)[station_.gpu + stages * pool().stage_width()];
}

void Worker::go_on() {
  while (!orders_.empty() && !start_step()) end_step();
}

bool Worker::start_step() {
  const WorkOrder& order = orders_.front();
  const Instant now = sys().now();
  begin_wait(now);
  if (is_activity(step())) clock().begin(activity_of(step()), now);
  if (step().action == Step::Action::collective)
    return sys().start_collective(request_for(step_ticket), step_ticket);
  if (step().action == Step::Action::compute) {
    const ComputeNoise& noise = context_->description.noise;
    const std::uint32_t number = context_->map.first_gpu_of(station_.replica) + station_.gpu;
    const Duration time = noise.apply(Duration::nearest_ps(order.compute.ns() * step().share), noise.jitter,
                                      number, std::uint64_t{order.iteration} << 32 | position_);
    sys().wait(noise.with_spells(time, number, now), step_ticket);
    return true;
  }
  const Tag tag = tag_of(Cargo::activations, order.iteration);
  if (step().action == Step::Action::receive) {
    sys().receive(peer(-1), tag, 0, step_ticket);
    return true;
  }
  sys().send_and_go_on(peer(1), tag,
                       context_->on_wire(activation_bytes(context_->setup, pool(), order.tokens)));
  return false;
}

void Worker::end_step() {
  const Instant now = sys().now();
  if (is_activity(step())) {
    clock().end(activity_of(step()), now);
    if (context_->system.records_timeline_of(sys().id()))
      timeline_.push_back({position_, waiting_since(), now});
  }
  count_wait(now);
  if (++position_ < station_.steps->size()) return;
  position_ = 0;
  const std::uint32_t lane = orders_.pop().lane;
  const bool speaks_for_group =
      station_.gpu >= pool().gpus() - pool().stage_width() && station_.gpu % pool().tensor == 0;
  if (speaks_for_group) context_->post(leader(), signal_delay, Signal::work_is_done, Number{lane});
}

void Worker::measure(WorkMeter& meter) const {
  if (watched_ != nullptr) meter.add(context_->setup.events_per_gpu, watched_->share_done());
}

std::vector<TimelineEntry> Worker::timeline() const {
  std::vector<TimelineEntry> entries;
  entries.reserve(timeline_.size());
  for (const TimedStep& timed : timeline_) {
    const Step& done = (*station_.steps)[timed.step];
    entries.push_back({entries.size(), label_of(done), activity_of(done), timed.start, timed.end});
  }
  return entries;
}

Wait Worker::first_wait() const {
  Wait wait;
  if (orders_.empty()) return wait;
  wait.npu = sys().id();
  wait.operation = fmt::format("{} in iteration {}", in_quotes(label_of(step())), orders_.front().iteration);
  if (const std::optional<RunningCollective> collective = sys().find_collective(step_ticket))
    wait.describe(*collective,
                  fmt::format("replica {} of {}", station_.replica, in_quotes(context_->description.name)));
  return wait;
}

void Worker::transfer(StateArchive& archive) {
  transfer_times(archive);
  archive.field("orders", orders_)
      .field("position", position_)
      .field("awaited", awaited_)
      .field("timeline", timeline_);
  if (replica_) archive.field("replica", *replica_);
  if (router_) archive.field("router", *router_);
}

}  // namespace orrery::serving
