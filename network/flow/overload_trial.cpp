#include "network/flow/overload_trial.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <utility>

#include "network/packet/control/congestion_control.h"
#include "network/packet/fabric/link_kind.h"
#include "support/random.h"

namespace orrery {
namespace {

/// Beyond this many flows, each sender stands for several.
constexpr std::size_t most_trial_senders = 16;
/// A trial is repeated with other random numbers until it has had this many senders. Chance matters less to
/// long flows, and a mix is known too roughly to be worth more.
constexpr std::size_t senders_in_all_trials = 512;
constexpr std::size_t senders_in_rough_trials = 32;
/// A trial lasts at most this many round trips, within these bounds on its steps. Flows that outlast it go on
/// at the mean rate of its second half.
constexpr double trial_round_trips = 16;
constexpr double fewest_trial_steps = 1024;
constexpr double most_trial_steps = 4096;

/// The chance of at least one event where `mean` are expected. It is a Pade approximant of 1 - exp(-mean),
/// since `std::exp` may differ between processors.
double chance_of_any(double mean) { return mean / (1 + mean / 2); }

double ack_bytes_per_byte(const PacketConfig& config) {
  return config.ack_bytes /
         static_cast<double>(std::max<Bytes>(config.full_frame_bytes(), config.ack_interval));
}

/// The runs of a trial differ in size by up to this fraction, as the flows that it stands for may; see
/// OverloadKey.
constexpr double spread_of_sizes = 1.0 / 8;

class OverloadTrial {
 public:
  OverloadTrial(const LinkOverload& overload, const PacketConfig& config, std::uint64_t seed);

  [[nodiscard]] std::size_t senders() const { return senders_.size(); }
  [[nodiscard]] double longest_skew_ns() const { return ns_of(steps_ / 8); }
  /// The fraction of its time that the link lost in the second half of a run that the flows outlasted.
  [[nodiscard]] double steady_loss() const { return steady_loss_; }
  /// Begins a run. ACKs wait in the queue of `opposite`, if there is one.
  void start(const OverloadTrial* opposite, double start_ns, double bytes);
  void step();
  [[nodiscard]] bool is_over() const {
    return std::ranges::all_of(senders_, [](const Sender& sender) { return sender.finish_ns < INFINITY; });
  }
  /// The times at which the senders' last bytes have left the link, in rising order.
  [[nodiscard]] std::vector<double> finishes() const;

 private:
  using PerSender = std::array<double, most_trial_senders>;

  /// The state at the end of a step. Bytes count from the start.
  struct Moment {
    PerSender sent{};
    PerSender delivered{};
    double all_sent = 0;
    double all_delivered = 0;
    /// The queue behind the bytes that leave, and the time that they have spent in it.
    double queue = 0;
    double waited_ns = 0;
  };

  struct Echo {
    Instant time;
    double marking_chance;
    /// The time stamp of the packets that are acknowledged.
    std::uint32_t stamp;
  };

  struct Sender {
    std::unique_ptr<CongestionControl> control;
    Pace pace;
    /// What it has to send, with repeats.
    double bytes = 0;
    double acknowledged = 0;
    std::int64_t packets_acknowledged = 0;
    /// The round ends when these bytes are acknowledged.
    double round_end = 0;
    /// When pacing allows its next packet.
    double next_send_ns = 0;
    /// What it had sent when it lost a packet that it has not yet missed.
    double gap = INFINITY;
    double finish_ns = INFINITY;
  };

  [[nodiscard]] double ns_of(std::size_t step) const { return static_cast<double>(step) * step_ns_; }
  static Instant instant(double ns) { return Instant() + Duration::nearest_ps(ns); }
  double draw() { return static_cast<double>(scramble(++draws_) >> 11) * 0x1p-53; }

  [[nodiscard]] double swing_after(double delivered) const;
  [[nodiscard]] double marking_chance(double queue, double delivered) const;
  void take_acks(std::size_t step);
  /// When the ACKs of the bytes that left at the end of `step` reach the senders.
  [[nodiscard]] double return_ns(std::size_t step) const;
  void acknowledge(std::size_t index, std::size_t step, double delivered, const Echo& echo);
  [[nodiscard]] double gain_from_idle_flows(std::size_t step) const;
  void send(std::size_t step);
  /// Returns the bytes that the sender has sent by the end of the step, which is at most `most`.
  double pace(Sender& sender, double sent, double most, std::size_t step) const;
  void drop_overflow(std::size_t step);
  void serve(std::size_t step);
  void extrapolate();
  [[nodiscard]] double stagger_ns(double bytes) const;

  const LinkOverload& overload_;
  const PacketConfig& config_;
  LinkKind link_;
  std::vector<Sender> senders_;
  double flows_per_sender_;
  double packets_per_byte_;
  /// What the ACKs of the other direction leave of the capacity.
  double data_rate_;
  std::uint64_t draws_;
  const OverloadTrial* opposite_ = nullptr;
  double start_ns_ = 0;
  double bytes_ = 0;
  /// Of the bytes that came in the latest step.
  double share_lost_ = 0;
  double steady_loss_ = 0;
  double step_ns_;
  std::size_t steps_;
  /// The base RTT, rounded to whole steps.
  double lag_ns_;
  double window_;
  /// The queue at which PFC pauses the senders, or packets are lost.
  double longest_queue_;
  std::vector<Moment> history_;
  /// The step in which the bytes at the head of the queue were sent.
  std::size_t head_ = 0;
  /// The senders have the ACKs of the bytes that left up to this step.
  std::size_t heard_ = 0;
};

OverloadTrial::OverloadTrial(const LinkOverload& overload, const PacketConfig& config, std::uint64_t seed)
    : overload_(overload),
      config_(config),
      link_({.bytes_per_ns = overload.capacity}, overload.capacity, config),
      senders_(static_cast<std::size_t>(std::min<double>(overload.flows, most_trial_senders))),
      flows_per_sender_(overload.flows / static_cast<double>(senders_.size())),
      packets_per_byte_(1.0 / config.mtu),
      data_rate_(overload.capacity / (overload.is_mutual ? 1 + ack_bytes_per_byte(config) : 1)),
      draws_(scramble(seed)) {
  // A controller acts at most once in its decrease period.
  const double span_ns = trial_round_trips * overload.round_trip_ns;
  step_ns_ = std::max(config.control.decrease_period.ns(), span_ns / most_trial_steps);
  steps_ = 2 * static_cast<std::size_t>(std::max(fewest_trial_steps, span_ns / step_ns_) / 2);
  lag_ns_ = std::max(std::round(overload.round_trip_ns / step_ns_), 1.0) * step_ns_;
  // The window makes up for that rounding, so that it leaves the same queue.
  const double rounding = (lag_ns_ - overload.round_trip_ns) * overload.capacity / overload.flows;
  window_ =
      config.window_factor > 0
          ? std::max<double>(config.window_factor * overload.line_rate * overload.round_trip_ns + rounding,
                             config.mtu)
          : INFINITY;
  // Each port may hold an eighth of what is free, or at a gateway as much as is free; see SharedBuffer.
  const Bytes pool = config.switches.buffer > 0 ? config.switches.buffer : SwitchConfig::usual_pool;
  longest_queue_ = static_cast<double>(pool) * overload.ports / (8 + overload.ports);
  if (overload.gateway) {
    link_.fit_to_gateway(*overload.gateway, config);
    longest_queue_ =
        static_cast<double>(gateway_pool(*overload.gateway)) * overload.ports / (1 + overload.ports);
  }
  for (Sender& sender : senders_) sender.control = make_congestion_control(config);
}

double OverloadTrial::return_ns(std::size_t step) const {
  return ns_of(step) + lag_ns_ +
         (opposite_ != nullptr ? opposite_->history_[step].queue / overload_.capacity : 0);
}

// The queues of random cables walk apart, until the windows stop them. This is how far a sixth of them lie
// above the mean, and a sixth below, in the three-point Gauss-Hermite rule; like the queue, it is scaled to
// the whole link.
double OverloadTrial::swing_after(double delivered) const {
  const double piece = static_cast<double>(config_.mtu) * std::max(config_.flowlet_packets, 1U);
  const double variance = (overload_.random_cables - 1) * piece * delivered * flows_per_sender_;
  return std::min(std::sqrt(3 * variance), window_ * overload_.flows);
}

double OverloadTrial::marking_chance(double queue, double delivered) const {
  const auto chance_at = [this](double bytes) {
    return config_.switches.marks_ecn && bytes > link_.least_marked_queue ? link_.marking_chance(bytes) : 0;
  };
  if (overload_.random_cables == 1) return chance_at(queue);
  const double swing = std::min(queue, swing_after(delivered));
  return (chance_at(queue - swing) + 4 * chance_at(queue) + chance_at(queue + swing)) / 6;
}

// A queue that grows on the way back spreads one step's ACKs over several.
void OverloadTrial::take_acks(std::size_t step) {
  const double now_ns = ns_of(step) + step_ns_ / 1024;
  while (heard_ + 1 < step && return_ns(heard_ + 1) <= now_ns) ++heard_;
  if (return_ns(heard_) > now_ns) return;
  const std::size_t next = std::min(heard_ + 1, step - 1);
  const double part =
      next > heard_ ? (now_ns - return_ns(heard_)) / (return_ns(next) - return_ns(heard_)) : 0;
  const auto between = [part](double first, double last) { return first + part * (last - first); };
  const Moment& first = history_[heard_];
  const Moment& last = history_[next];
  const double queue = between(first.queue, last.queue);
  const double round_trip_ns =
      now_ns - ns_of(heard_) - part * step_ns_ + between(first.waited_ns, last.waited_ns);
  const Instant time = instant(ns_of(step) - step_ns_ / 2);
  const Echo echo{.time = time,
                  .marking_chance = marking_chance(queue, last.all_delivered),
                  .stamp = time_stamp(time) - time_stamp(instant(round_trip_ns))};
  for (std::size_t i = 0; i < senders(); ++i) {
    if (senders_[i].finish_ns < INFINITY) continue;
    acknowledge(i, step, between(first.delivered[i], last.delivered[i]), echo);
  }
}

// One ACK stands for all that come in a step, and is marked if any of them is.
void OverloadTrial::acknowledge(std::size_t index, std::size_t step, double delivered, const Echo& echo) {
  Sender& sender = senders_[index];
  // The senders' packets take turns on the link. Acknowledged at once, all would be cut in step for ever.
  const double turn = (static_cast<double>(index) + 0.5) / static_cast<double>(senders());
  const auto all_packets = static_cast<std::int64_t>(delivered * packets_per_byte_ + turn);
  const auto packets =
      static_cast<double>(all_packets - std::exchange(sender.packets_acknowledged, all_packets));
  sender.acknowledged = delivered;
  const double sent = history_[step - 1].sent[index];
  if (delivered > sender.gap) {
    sender.bytes += sent - std::exchange(sender.gap, INFINITY);
    // The receiver does not report the same gap twice.
    if (draw() < chance_of_any(share_lost_ * flows_per_sender_))
      sender.next_send_ns = ns_of(step) + config_.timeout.ns();
  }
  if (packets <= 0) return;

  Feedback feedback;
  feedback.now = echo.time;
  feedback.is_first = sender.round_end == 0;
  feedback.is_marked = echo.marking_chance == 1 ||
                       (echo.marking_chance > 0 && draw() < chance_of_any(echo.marking_chance * packets));
  if (delivered > sender.round_end) {
    sender.round_end = sent;
    feedback.opens_round = true;
    feedback.echo = echo.stamp;
  }
  if (!feedback.is_marked && !feedback.opens_round) return;
  sender.control->catch_up(feedback.now, sender.pace);
  sender.control->on_ack(feedback, sender.pace);
}

// The gap after a packet is set as it leaves. So a sender that was cut to a very low rate sleeps through its
// recovery.
double OverloadTrial::pace(Sender& sender, double sent, double most, std::size_t step) const {
  const double start_ns = std::max(ns_of(step - 1), sender.next_send_ns);
  if (start_ns >= ns_of(step) || most <= sent) return sent;
  sender.control->catch_up(Instant::from_ps(static_cast<std::int64_t>(ns_of(step) * Duration::ps_per_ns)),
                           sender.pace);
  const double paced = std::max<double>(sender.pace.rate * (ns_of(step) - start_ns), config_.mtu);
  if (paced == config_.mtu) sender.next_send_ns = start_ns + paced / sender.pace.rate;
  return std::min(sent + paced, most);
}

// A flow that has ended, or sleeps, leaves its turns to the others that come by the same port.
double OverloadTrial::gain_from_idle_flows(std::size_t step) const {
  if (overload_.flows <= overload_.ports) return 1;
  double active = 0;
  for (std::size_t i = 0; i < senders(); ++i)
    active +=
        history_[step - 1].sent[i] < senders_[i].bytes && senders_[i].next_send_ns < ns_of(step) ? 1 : 0;
  return std::max(1.0, std::min(static_cast<double>(senders()) / std::max(active, 1.0),
                                overload_.flows / overload_.ports));
}

void OverloadTrial::send(std::size_t step) {
  const Moment& before = history_[step - 1];
  Moment& now = history_[step];
  const bool is_paused = config_.switches.uses_pfc && before.queue >= longest_queue_;
  // The flows that hold these back further up are taken to be as large, so by then they have ended.
  const bool is_let_go = (ns_of(step - 1) - start_ns_) * overload_.offered_rate >= bytes_;
  const double offered_rate =
      std::max(overload_.offered_rate,
               is_let_go ? overload_.line_rate * std::min(1.0, overload_.ports / overload_.flows) : 0);
  const double even_rate = is_paused ? overload_.capacity / overload_.flows : offered_rate;
  const double offered = step_ns_ * std::min(overload_.line_rate, even_rate * gain_from_idle_flows(step));
  for (std::size_t i = 0; i < senders(); ++i) {
    const double most =
        std::min({before.sent[i] + offered, senders_[i].acknowledged + window_, senders_[i].bytes});
    now.sent[i] = pace(senders_[i], before.sent[i], most, step);
    now.all_sent += now.sent[i];
  }
}

// A sender that loses a packet learns of it from the ACK of a later one, and then goes back N. If there is
// none, or under selective repeat, it waits for the timeout.
void OverloadTrial::drop_overflow(std::size_t step) {
  const Moment& before = history_[step - 1];
  Moment& now = history_[step];
  const double arrived = now.all_sent - before.all_sent;
  const double excess =
      now.all_sent - before.all_delivered - (data_rate_ * step_ns_ + longest_queue_) / flows_per_sender_;
  share_lost_ = excess > 0 && arrived > 0 ? std::min(excess / arrived, 1.0) : 0;
  if (share_lost_ == 0) return;
  now.all_sent = 0;
  for (std::size_t i = 0; i < senders(); ++i) {
    const double lost = (now.sent[i] - before.sent[i]) * share_lost_;
    now.all_sent += now.sent[i] -= lost;
    Sender& sender = senders_[i];
    if (sender.gap < INFINITY || draw() >= chance_of_any(lost / config_.mtu)) continue;
    const bool is_window_full = now.sent[i] + lost >= std::min(sender.acknowledged + window_, sender.bytes);
    if (is_window_full || config_.balancing != Balancing::ecmp) {
      sender.next_send_ns = ns_of(step) + longest_queue_ / overload_.capacity + config_.timeout.ns();
    } else {
      sender.gap = now.sent[i];
    }
  }
}

// First in, first out.
void OverloadTrial::serve(std::size_t step) {
  Moment& now = history_[step];
  if (now.all_sent == 0) return;
  const double before = history_[step - 1].all_delivered;
  now.all_delivered = std::min(now.all_sent, before + data_rate_ / flows_per_sender_ * step_ns_);
  now.queue = (now.all_sent - now.all_delivered) * flows_per_sender_;
  while (history_[head_].all_sent < now.all_delivered) ++head_;
  const Moment& first = history_[head_ - 1];
  const Moment& last = history_[head_];
  const double part = (now.all_delivered - first.all_sent) / (last.all_sent - first.all_sent);
  now.waited_ns = now.queue > 0 ? ns_of(step - head_) + (1 - part) * step_ns_ : 0;
  for (std::size_t i = 0; i < senders(); ++i) {
    now.delivered[i] = first.sent[i] + part * (last.sent[i] - first.sent[i]);
    Sender& sender = senders_[i];
    if (now.sent[i] < sender.bytes || std::min(sender.finish_ns, sender.gap) < INFINITY) continue;
    sender.finish_ns = ns_of(step - 1) +
                       ((now.all_sent - before) * flows_per_sender_ + swing_after(now.all_sent)) / data_rate_;
  }
}

void OverloadTrial::extrapolate() {
  const Moment& last = history_.back();
  const double bytes = last.all_delivered - history_[steps_ / 2].all_delivered;
  // No controller settles at a lower load; see docs/congestion-control.md. A trial below it is still
  // recovering.
  constexpr double least_settled_load = 0.75;
  const double rate = std::max(bytes / ns_of(steps_ / 2) / static_cast<double>(senders()),
                               least_settled_load * overload_.capacity / overload_.flows);
  steady_loss_ = std::max(overload_.capacity / overload_.flows / rate - 1, 0.0);
  for (std::size_t i = 0; i < senders(); ++i) {
    if (senders_[i].finish_ns < INFINITY) continue;
    // Of an endless flow, this leaves how far it lags behind one that has had the steady rate from the start.
    const double size = std::isinf(overload_.bytes) ? 0 : senders_[i].bytes;
    senders_[i].finish_ns =
        std::max(ns_of(steps_), senders_[i].next_send_ns) + (size - last.delivered[i]) / rate;
  }
}

// Queues on the links before let some flows through long before others, so they are cut at different times,
// and fill each other's pauses. Those queues are taken to hold half of what the first windows leave waiting.
double OverloadTrial::stagger_ns(double bytes) const {
  if (!overload_.is_merged) return 0;
  const double excess = std::max(0.0, 1 - overload_.capacity / (overload_.flows * overload_.offered_rate));
  const double waiting = excess > 0 ? excess * overload_.flows * std::min(window_, bytes) : 0;
  return std::min(waiting / 2 / overload_.capacity, longest_skew_ns());
}

void OverloadTrial::start(const OverloadTrial* opposite, double start_ns, double bytes) {
  bytes_ = bytes;
  start_ns_ = start_ns;
  opposite_ = opposite;
  const double gap_ns = stagger_ns(bytes) / static_cast<double>(senders());
  for (std::size_t i = 0; i < senders(); ++i) {
    Sender& sender = senders_[i];
    sender = {.control = std::move(sender.control),
              .pace = {},
              .bytes = bytes,
              .next_send_ns = start_ns + static_cast<double>(i) * gap_ns};
    sender.pace.rate = sender.pace.line_rate = overload_.line_rate;
    sender.pace.min_rate = config_.control.min_rate;
    sender.control->start(sender.pace);
  }
  history_.reserve(steps_ + 1);
  history_.assign(1, Moment());
  head_ = 1;
  heard_ = 0;
}

void OverloadTrial::step() {
  const std::size_t step = history_.size();
  history_.emplace_back();
  take_acks(step);
  send(step);
  if (!config_.switches.uses_pfc) drop_overflow(step);
  serve(step);
  if (step == steps_) extrapolate();
}

std::vector<double> OverloadTrial::finishes() const {
  std::vector<double> finishes(senders());
  std::ranges::transform(senders_, finishes.begin(),
                         [this](const Sender& sender) { return sender.finish_ns - start_ns_; });
  std::ranges::sort(finishes);
  return finishes;
}

}  // namespace

double long_ns(const PacketConfig& config) {
  return fewest_trial_steps / 2 * config.control.decrease_period.ns();
}

double endless_ns(double round_trip_ns, const PacketConfig& config) {
  return std::max(fewest_trial_steps * config.control.decrease_period.ns(),
                  trial_round_trips * round_trip_ns);
}

[[gnu::flatten]] Lateness lateness_under(const LinkOverload& overload, const PacketConfig& config) {
  std::array trials = {OverloadTrial(overload, config, 1), OverloadTrial(overload, config, 2)};
  const std::size_t senders = trials[0].senders();
  const bool is_endless = std::isinf(overload.bytes);
  const double ideal_ns = is_endless ? 0 : overload.flows * overload.bytes / overload.capacity;
  const bool is_rough = is_endless || overload.is_mixed || ideal_ns >= long_ns(config);
  const std::size_t rounds =
      ((is_rough ? senders_in_rough_trials : senders_in_all_trials) - 1) / (2 * senders) + 1;
  std::vector<double> all_ns;
  for (std::size_t round = 0; round < rounds; ++round) {
    const double scale =
        1 + spread_of_sizes * (static_cast<double>(2 * round + 1) / static_cast<double>(rounds) - 1);
    trials[0].start(overload.is_mutual ? &trials[1] : nullptr, 0, scale * overload.bytes);
    trials[1].start(overload.is_mutual ? trials.data() : nullptr,
                    std::min({overload.skew_ns, ideal_ns / 2, trials[1].longest_skew_ns()}),
                    scale * overload.bytes);
    while (overload.is_mutual && !std::ranges::all_of(trials, &OverloadTrial::is_over))
      std::ranges::for_each(trials, &OverloadTrial::step);
    for (OverloadTrial& trial : trials) {
      while (!trial.is_over()) trial.step();
    }
    for (const OverloadTrial& trial : trials) {
      for (const double finish : trial.finishes()) all_ns.push_back(std::max(finish - scale * ideal_ns, 0.0));
    }
  }
  std::ranges::sort(all_ns);
  // A step of training waits for the worst of its links, so each flow takes the upper quartile of its range.
  Lateness lateness;
  for (std::size_t i = 0; i < senders; ++i)
    lateness.ns.push_back(static_cast<float>(all_ns[((4 * i + 3) * all_ns.size() - 1) / (4 * senders)]));
  if (is_endless) lateness.steady_loss = (trials[0].steady_loss() + trials[1].steady_loss()) / 2;
  return lateness;
}

}  // namespace orrery
