#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <vector>

#include "engine/engine.h"
#include "tests/helpers/world.h"

namespace orrery::test {

constexpr Duration wire = Duration::from_ns(10);
constexpr Duration tick = Duration::from_ns(1);

inline Instant at_ns(std::int64_t ns) { return Instant() + Duration::from_ns(ns); }

/// Each rank has the entities `rank` and `rank + ranks`, whose events do what a test says.
class Stage final : public EventHandler, public Promises, public BarrierListener {
 public:
  Stage()
      : ownership_(partition(), world().rank()),
        engine(world(), ownership_),
        handler_(engine.add_handler(*this)) {}

  void post(EntityId target, Duration delay, std::uint32_t number = 0) {
    engine.post(target, delay, {handler_}, 0, number);
  }
  void start(EntityId entity, Duration delay, std::uint32_t number = 0) {
    engine.act_as(entity);
    post(entity, delay, number);
  }
  void handle(const Event& event) override { on_event(event.target, event.payload<std::uint32_t>()); }
  Instant earliest_output(Instant reached, Instant /*floor*/) override { return promise(reached); }
  void on_release() override { on_released(); }
  Instant earliest_completion(Instant reached) override { return std::max(reached, barrier_bound); }

 private:
  static std::vector<std::int32_t> partition() {
    std::vector<std::int32_t> rank_of(2 * static_cast<std::size_t>(world().size()));
    for (std::size_t entity = 0; entity < rank_of.size(); ++entity)
      rank_of[entity] = static_cast<int>(entity) % world().size();
    return rank_of;
  }

  Ownership ownership_;

 public:
  Engine engine;
  const EntityId own = world().rank();
  const EntityId second = own + world().size();
  const EntityId next = (own + 1) % world().size();
  std::function<void(EntityId, std::uint32_t)> on_event;
  std::function<Instant(Instant)> promise;
  std::function<void()> on_released;
  Instant barrier_bound;

 private:
  std::uint8_t handler_;
};

}  // namespace orrery::test
