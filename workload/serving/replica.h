#pragma once

#include <absl/container/btree_map.h>

#include <cstdint>
#include <vector>

#include "workload/serving/context.h"
#include "workload/serving/scheduler.h"

namespace orrery::serving {

/// What a replica has done. Those in ns are integrals over time.
struct ReplicaFigures {
  std::uint64_t requests = 0;
  std::uint64_t iterations = 0;
  /// Summed over the iterations.
  std::uint64_t prompt_tokens = 0;
  std::uint64_t decode_tokens = 0;
  /// With an iteration under way.
  Duration busy;
  double request_ns = 0;
  double page_ns = 0;
  /// In use in one attention group.
  std::uint32_t most_pages = 0;

  void transfer(StateArchive& archive);
  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, requests, iterations, prompt_tokens, decode_tokens, busy, request_ns, page_ns,
                   most_pages);
  }
};

/// One copy of the model, as its leader runs it. Its attention groups share the experts, so they begin and
/// end each iteration together. The leader orders each GPU's part of one, and is told when the last stage is
/// done.
class Replica {
 public:
  /// `latency` is what the network's latency adds to an iteration, under the shortcut.
  Replica(const Context& context, std::uint32_t number, Duration latency);

  [[nodiscard]] std::uint32_t number() const { return number_; }
  [[nodiscard]] ReplicaFigures figures_until(Instant time) const;

  void accept(const Assignment& assignment);
  void on_work_done(std::uint32_t lane);
  void on_piece_arrived(const Piece& piece);
  /// A decode replica has fetched the request's cache.
  void release(std::uint32_t request);

  void transfer(StateArchive& archive);

 private:
  struct Lane {
    Instant began;
    /// The groups that have yet to end its iteration; 0 if there is none.
    std::uint32_t groups_left = 0;

    [[nodiscard]] bool is_busy() const { return groups_left > 0; }
    void transfer(StateArchive& archive) { archive.field("began", began).field("groups_left", groups_left); }
  };

  /// Call before anything changes.
  void count_time();
  /// Starts the transfers and the iterations that can.
  void go_on();
  void start_transfers();
  void fetch_cache(std::uint32_t group, std::uint32_t slot);
  /// Unless the lane has no work.
  void begin_iteration(std::uint32_t lane);
  void order_work(std::uint32_t lane, std::uint32_t all_tokens);
  void take_shortcut(std::uint32_t lane, std::uint32_t all_tokens);
  void answer(std::uint32_t group, const Scheduler::Departure& departure);

  const Context& context_;
  std::uint32_t number_;
  const Pool& pool_;
  const std::vector<StageCosts>& stages_;
  Members gpus_;
  Duration latency_;
  std::vector<Scheduler> groups_;
  std::vector<Lane> lanes_;
  /// By request: the group and the slot of each whose cache waits to be fetched.
  absl::btree_map<std::uint32_t, std::pair<std::uint32_t, std::uint32_t>> awaiting_fetch_;
  /// Under the shortcut, by stage.
  std::vector<Instant> free_at_;

  ReplicaFigures figures_;
  Instant counted_until_;
  /// Over all groups, since `counted_until_`.
  std::uint64_t pages_ = 0;
  std::uint32_t requests_ = 0;

  // Scratch space.
  std::vector<BatchShape> batches_;
  std::vector<Scheduler::Departure> departures_;
};

}  // namespace orrery::serving
