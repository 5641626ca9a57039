// PHOLD on the bare engine: each event causes one more, a random time later, at a random entity.
#include <CLI/CLI.hpp>
#include <chrono>
#include <cstdio>

#include "engine/engine.h"
#include "support/random.h"

namespace orrery {
namespace {

struct PholdSettings {
  std::uint32_t entities = 4096;
  std::uint32_t population = 16;
  std::uint32_t hops = 300;
  std::uint32_t remote_percent = 25;
};

class Phold final : public EventHandler {
 public:
  static constexpr Duration lookahead = Duration::from_ns(1000);

  Phold(Engine& engine, const PholdSettings& settings)
      : engine_(engine),
        settings_(settings),
        handler_(engine.add_handler(*this)),
        histories_(engine.ownership().locals().size()) {
    engine.set_least_delay_between_entities(lookahead);
    for (const EntityId entity : engine.ownership().locals()) {
      engine.act_as(entity);
      for (std::uint32_t i = 0; i < settings.population; ++i)
        engine.post(entity, Duration(), {handler_}, 0, settings.hops);
    }
  }

  void handle(const Event& event) override {
    std::uint64_t& history = histories_[engine_.ownership().slot_of(event.target)];
    history = random_bits(history, event.source, event.time.ps());
    const auto hops = event.payload<std::uint32_t>();
    if (hops == 0) return;
    const bool leaves = history % 100 < settings_.remote_percent;
    const auto target = leaves ? static_cast<EntityId>((history >> 32) % settings_.entities) : event.target;
    const Duration delay =
        lookahead + Duration::from_ps(static_cast<std::int64_t>((history >> 8) % 2'000'000));
    engine_.post(target, delay, {handler_}, 0, hops - 1);
  }

  /// Depends on the order of every event. Collective.
  [[nodiscard]] std::int64_t digest() const {
    std::int64_t sum = 0;
    for (const std::uint64_t history : histories_) sum += static_cast<std::int64_t>(history >> 40);
    return engine_.ranks().sum(sum);
  }

 private:
  Engine& engine_;
  PholdSettings settings_;
  std::uint8_t handler_;
  std::vector<std::uint64_t> histories_;
};

void run_phold(const Ranks& ranks, const PholdSettings& settings) {
  std::vector<std::int32_t> rank_of(settings.entities);
  for (std::uint64_t entity = 0; entity < settings.entities; ++entity)
    rank_of[entity] = static_cast<std::int32_t>(entity * ranks.size() / settings.entities);
  const Ownership ownership(rank_of, ranks.rank());
  Engine engine(ranks, ownership);
  Phold phold(engine, settings);
  const auto start = std::chrono::steady_clock::now();
  engine.run(Phold::lookahead);
  const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  const std::int64_t events = ranks.sum(static_cast<std::int64_t>(engine.statistics().events));
  const std::int64_t digest = phold.digest();
  if (ranks.is_root())
    std::printf("{\"events\": %ld, \"seconds\": %f, \"digest\": %ld}\n", events, seconds, digest);
}

}  // namespace
}  // namespace orrery

int main(int count, char** words) try {
  orrery::PholdSettings settings;
  CLI::App app("PHOLD on Orrery's engine");
  app.add_option("--entities", settings.entities)->check(CLI::PositiveNumber);
  app.add_option("--population", settings.population, "Events per entity at the start");
  app.add_option("--hops", settings.hops, "How many events follow from each");
  app.add_option("--remote-percent", settings.remote_percent)->check(CLI::Range(0, 100));
  CLI11_PARSE(app, count, words);
  const orrery::MpiSession session;
  orrery::run_phold(session.ranks(), settings);
  return 0;
} catch (const std::exception& fault) {
  std::fprintf(stderr, "error: %s\n", fault.what());
  return 1;
}
