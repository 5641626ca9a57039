#pragma once

#include <orrery/orrery.h>

#include <bit>
#include <cstdint>

namespace circuits {

/// An all-reduce in log2(n) rounds, in each of which pairs exchange all their data. Members past the largest
/// power of two give theirs to a partner first, and get the result from it last.
class RecursiveDoubling final : public orrery::Algorithm {
 public:
  void start(const orrery::Phase& phase) const override {
    phase.prepare({.bytes = phase.data(), .is_own = true});
  }

  void on_received(const orrery::Phase& phase) const override {
    phase.prepare({.bytes = phase.data(), .reduces = phase.index() < std::bit_floor(phase.members())});
  }

  void on_ready(const orrery::Phase& phase) const override {
    const std::uint32_t core = std::bit_floor(phase.members());
    const std::uint32_t own = phase.index();
    std::uint32_t turn = phase.state()[0]++;
    if (own >= core) return turn == 0 ? exchange(phase, own - core) : phase.finish();

    const bool has_partner = own + core < phase.members();
    if (has_partner && turn-- == 0) return phase.receive(own + core);
    if ((1U << turn) < core) return exchange(phase, own ^ (1U << turn));
    if (has_partner) phase.send(own + core, phase.data());
    phase.finish();
  }

 private:
  static void exchange(const orrery::Phase& phase, std::uint32_t member) {
    phase.send(member, phase.data());
    phase.receive(member);
  }
};

}  // namespace circuits
