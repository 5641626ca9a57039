#include <map>
#include <set>

#include "network/packet/transports/uet/control_packet.h"
#include "network/packet/transports/uet/credit_balance.h"
#include "network/packet/transports/uet/credit_throttle.h"
#include "network/packet/transports/uet/entropy.h"
#include "network/packet/transports/uet/nscc.h"
#include "network/packet/transports/uet/psn_set.h"
#include "network/packet/transports/uet/scoreboard.h"
#include "network/topology/topology_description.h"
#include "tests/helpers/dice.h"
#include "tests/helpers/study.h"

namespace orrery::test {

/// Three tiers of 100 Gb/s and 1 us, for which the consortium's simulator prints its parameters.
class UetParts : public testing::Test {
 protected:
  UetParts() {
    const auto topology = make_topology(
        read_topology(parse_yaml("{type: fat-tree, radix: 4, bandwidth: 100Gb/s, latency: 1us}", "")));
    const Value given = parse_yaml("{transport: uet}", "");
    packets.keys(FabricFacts::of(*topology)).read(given);
    config.keys().apply_defaults();
    Keys keys(given);
    uet::fit_to_fabric(config, packets, FabricFacts::of(*topology), keys);
    path.emplace(config, packets, 12.5, config.round_trip, false);
    nscc.start(*path);
  }

  static Instant at_us(double us) { return Instant() + Duration::nearest_ps(1000 * us); }
  void ack(double us, std::int64_t bytes, double delay_us, bool is_marked) {
    nscc.on_ack(*path,
                {at_us(us), bytes, 0, is_marked, config.round_trip + Duration::nearest_ps(1000 * delay_us)});
  }
  std::vector<std::uint16_t> next_values(int count) {
    std::vector<std::uint16_t> values(count);
    std::ranges::generate(values, [this] { return picker.next(packets); });
    return values;
  }
  void learn(std::uint16_t value, uet::EntropyPicker::Feedback feedback, double us = 0) {
    picker.learn(packets, value, feedback, at_us(us), config.freeze);
  }

  PacketConfig packets;
  uet::Config config;
  std::optional<uet::Parameters> path;
  uet::Nscc nscc;
  uet::EntropyPicker picker;
};

namespace {

using PathNews = uet::EntropyPicker::Feedback;
constexpr std::int64_t first_window = 263'016;

/// Holds a Scoreboard to a map of all packets.
class ScoreboardCheck {
 public:
  using State = uet::Scoreboard::State;

  void step(Dice& dice, Instant now) {
    const std::uint32_t psn = board_.first_open() + dice.below(board_.next_new() - board_.first_open() + 1);
    const auto withdraw = [this](std::uint32_t lost) { EXPECT_EQ(packets_.at(lost).first, State::lost); };
    const std::uint32_t kind = dice.below(10);
    if (kind < 5) {
      const auto lost =
          std::ranges::find_if(packets_, [](const auto& one) { return one.second.first == State::lost; });
      ASSERT_EQ(board_.next_to_send(), lost != packets_.end() ? lost->first : board_.next_new());
      packets_[board_.next_to_send()] = {State::outstanding, now};
      board_.send(now);
    } else if (kind < 7 && board_.state_of(psn) == State::outstanding) {
      board_.give_up(psn);
      packets_[psn].first = State::lost;
    } else if (dice.one_in(20)) {
      board_.acknowledge_below(psn, withdraw);
      packets_.erase(packets_.begin(), packets_.lower_bound(psn));
    } else {
      board_.acknowledge(psn, withdraw);
      packets_.erase(psn);
    }
    std::map<Instant, std::uint32_t> by_time;
    for (const auto& [number, record] : packets_) {
      if (record.first == State::outstanding) by_time[record.second] = number;
    }
    ASSERT_EQ(board_.lost_count(), packets_.size() - by_time.size());
    ASSERT_EQ(board_.oldest(now), by_time.empty() ? std::nullopt : std::optional(by_time.begin()->second));
  }

 private:
  uet::Scoreboard board_;
  std::map<std::uint32_t, std::pair<State, Instant>> packets_;
};

}  // namespace

TEST_F(UetParts, ParametersAreThoseOfTheConsortiumsSimulator) {
  EXPECT_EQ(config.round_trip.ps(), 14'027'520);
  EXPECT_EQ(config.target_delay.ps(), 10'520'640);
  EXPECT_EQ(packets.switches.queue, 178'880);
  EXPECT_EQ(packets.switches.control_queue, 357'760);
  EXPECT_EQ(packets.switches.least_marked_queue.begin()->second, 37'440);
  EXPECT_EQ(packets.switches.always_marked_queue.begin()->second, 145'600);
  EXPECT_NEAR(packets.timeout.ns(), 100'860, 5);
  EXPECT_EQ(path->first_window, first_window);
  EXPECT_NEAR(path->alpha, 1.596, 1e-3);
  EXPECT_NEAR(path->phi, 23'940, 1);
  EXPECT_NEAR(path->eta, 718.2, 0.1);
  EXPECT_NEAR(path->kappa, 0.29224, 1e-5);
}

TEST_F(UetParts, NsccFollowsItsFourCases) {
  nscc.on_timeout(*path, first_window - 100'000);
  ack(1, 40'000, 5, true);
  EXPECT_EQ(nscc.window(), 100'000) << "a mark below the target";
  ack(2, 40'000, 11, false);
  EXPECT_NEAR(nscc.window(), 100'000 + 23'940 * 0.4, 1) << "the fair increase";
  const auto before = static_cast<double>(nscc.window());
  ack(3, 40'000, 5.52064, false);
  EXPECT_NEAR(nscc.window(), before + 1.596 * 5000 * 40'000 / before, 1) << "the proportional increase";

  // The mean delay nears 20 us, and the one cut of this round trip is 0.8 (20 - 10.52) / 20.
  for (int i = 0; i < 1000; ++i) ack(4, 0, 20, true);
  const auto high = static_cast<double>(nscc.window());
  for (int i = 0; i < 3; ++i) ack(14.1, 0, 20, true);
  EXPECT_NEAR(nscc.window(), high * (1 - 0.3792) + 718, 5);
}

TEST_F(UetParts, AWindowWithoutDelayStartsTheFastIncrease) {
  nscc.on_timeout(*path, first_window - 10'000);
  ack(1, 10'000, 0.5, false);
  EXPECT_EQ(nscc.window(), 10'000);
  ack(2, 10'000, 0.5, false);
  EXPECT_EQ(nscc.window(), 12'922);
}

TEST_F(UetParts, QuickAdaptFallsToWhatGotThroughAndSitsOutOldNews) {
  ack(1, 0, 0, false);
  ack(2, 20'000, 0, false);
  nscc.on_nack(*path, {at_us(3), 4160, 200'000}, true);
  EXPECT_EQ(nscc.window(), first_window - 4160);
  nscc.on_nack(*path, {at_us(30), 4160, 8000}, true);
  EXPECT_EQ(nscc.window(), 20'000);
  nscc.on_nack(*path, {at_us(31), 4160, 4000}, true);
  EXPECT_EQ(nscc.window(), 20'000);
  nscc.on_nack(*path, {at_us(32), 4160, 0}, true);
  EXPECT_EQ(nscc.window(), 20'000 - 4160);
}

TEST_F(UetParts, CreditIsCumulativeAndTheFirstReplyEndsSpeculation) {
  uet::CreditBalance credit;
  credit.start(*path);
  credit.spend(4160);
  credit.ask_for(*path, 100'000, true, 1);
  EXPECT_EQ(credit.target(), 17);
  credit.on_credit(*path, 10);
  credit.on_credit(*path, 4);
  EXPECT_EQ(credit.bytes(), 2560);
  credit.ask_for(*path, 2560 + 25'600, true, 4);
  EXPECT_EQ(credit.target(), 10 + 25);
}

TEST_F(UetParts, AReceiverSlowsDownForEarlyTrimsAndRecovers) {
  config.oversubscription = 4;
  uet::CreditThrottle throttle;
  Packet packet{};
  throttle.share(config, 1, at_us(1));
  for (int i = 0; i < 4; ++i) throttle.count(packet);
  packet.trim(false);
  throttle.count(packet);
  EXPECT_DOUBLE_EQ(throttle.share(config, 1, at_us(27)), 0.8);
  EXPECT_EQ(throttle.share(config, 1, at_us(1e9)), 1);
}

TEST_F(UetParts, ObliviousSprayingUsesEveryValueOnceARound) {
  packets.balancing = Balancing::oblivious;
  const auto first = next_values(64);
  const auto second = next_values(64);
  EXPECT_EQ(std::set(first.begin(), first.end()).size(), 64);
  EXPECT_THAT(second, AllOf(testing::UnorderedElementsAreArray(first), testing::Ne(first)));
}

TEST_F(UetParts, TheBitmapSkipsAValueOnceForEachPointOfItsPenalty) {
  packets.balancing = Balancing::bitmap;
  learn(7, PathNews::trimmed);
  EXPECT_THAT(next_values(4 * 63), Not(testing::Contains(7)));
  EXPECT_THAT(next_values(64), testing::Contains(7));
}

TEST_F(UetParts, RepsReusesItsLatestEightAndATimeoutFreezesThem) {
  packets.balancing = Balancing::reps;
  for (std::uint16_t value = 100; value < 110; ++value) learn(value, PathNews::good);
  learn(200, PathNews::marked);
  EXPECT_THAT(next_values(9), ElementsAre(102, 103, 104, 105, 106, 107, 108, 109, testing::Lt(64)));
  learn(0, PathNews::timeout);
  EXPECT_THAT(next_values(50), Each(testing::Ge(102)));
  learn(300, PathNews::good, 10'001);
  EXPECT_THAT(next_values(16), Each(testing::Lt(64)));
  EXPECT_THAT(next_values(1), ElementsAre(300));
}

TEST(UetRecords, AnAckSurvivesItsPacking) {
  Dice dice(1);
  for (int i = 0; i < 200; ++i) {
    const std::uint32_t count = dice.between(uet::psn_range, UINT32_MAX - uet::psn_range);
    const uet::Control ack{
        .count = count,
        .psn = std::int64_t{count} - uet::psn_range + dice.below(2 * std::uint64_t{uet::psn_range}),
        .held = dice.below(uet::psn_range),
        .has_last_packet = dice.one_in(2),
        .map = random_bits(i),
        .map_starts_at_psn = dice.one_in(2)};
    const Tag tag = random_bits(i, 1);
    const Frame frame = ack.packed({}, tag);
    const uet::Control read = uet::Control::of(frame.packet, frame.tag);
    EXPECT_EQ(std::tuple(read.count, read.psn, read.held, read.has_last_packet, read.map, read.map_base()),
              std::tuple(ack.count, ack.psn, ack.held, ack.has_last_packet, ack.map, ack.map_base()));
    EXPECT_EQ(frame.tag & background_bit, tag & background_bit);
  }
}

TEST(UetRecords, AReceiverKnowsWhatASetWould) {
  Dice dice(2);
  uet::PsnSet arrived;
  std::set<std::uint32_t> held;
  std::uint32_t expected = 0;
  for (const std::uint32_t psn : dice.shuffled(300)) {
    ASSERT_FALSE(arrived.has(psn));
    arrived.add(psn);
    for (held.insert(psn); held.erase(expected) > 0;) ++expected;
    const std::uint32_t base = dice.below(300);
    std::uint64_t map = 0;
    for (std::uint32_t bit = 0; bit < 64; ++bit) map |= std::uint64_t{held.count(base + bit)} << bit;
    ASSERT_EQ(std::tuple(arrived.expected(), arrived.held(), arrived.held_from(base)),
              std::tuple(expected, held.size(), map));
  }
}

TEST(UetRecords, ASenderKnowsItsOldestAndItsLostPackets) {
  Dice dice(3);
  ScoreboardCheck check;
  for (int step = 1; step < 3000 && !HasFailure(); ++step) check.step(dice, Instant::from_ps(step));
}

}  // namespace orrery::test
