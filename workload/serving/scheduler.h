#pragma once

#include <absl/container/btree_set.h>

#include <cstdint>
#include <deque>
#include <utility>
#include <vector>

#include "support/slot_pool.h"
#include "workload/serving/batch_shape.h"
#include "workload/serving/kv_cache.h"
#include "workload/serving/setup.h"
#include "workload/serving/signals.h"

namespace orrery::serving {

/// A request within a replica.
struct Sequence {
  Assignment assignment;
  Account account = {};
  /// Not kept up to date while it is in a lane; see Lane.
  std::uint32_t generated = 0;
  /// Of its prompt and, after a pre-emption, of its answer so far: the tokens that are cached or in a batch.
  std::uint32_t computed = 0;
  /// The tokens that it has pages for, of which those of its first `shared_blocks` are not its own.
  std::uint32_t tokens_with_pages = 0;
  std::uint32_t shared_blocks = 0;
  std::uint32_t pieces_left = 0;
  /// Its place in the order of admission.
  std::uint64_t admission = 0;
  Instant waiting_since = {};
  Instant first_token = {};
  /// How long the iteration took that ended its prompt.
  Duration prompt_iteration = {};
  std::uint32_t next = no_slot;

  [[nodiscard]] std::uint32_t context() const { return assignment.size.input + generated; }
  [[nodiscard]] bool awaits_cache() const { return assignment.holder != no_replica && generated == 0; }

  void transfer(StateArchive& archive);
};

/// Continuous batching with chunked prefill (Yu et al., 2022; Agrawal et al., 2024) for one attention group.
/// An iteration first gives each running request one token, and spends the rest of its budget on prompts,
/// first come, first served. A pipeline has a *lane* of requests for each stage, so that all stages have
/// work.
///
/// It has no events. An iteration that only decodes costs the same for any number of requests.
class Scheduler {
 public:
  /// A request for which the replica has done its part.
  struct Departure {
    std::uint32_t slot;
    /// Its pages stay in use until `release`.
    bool awaits_fetch;
  };

  /// `setup` and `pool` must outlive this. `salt` is that of the job's requests.
  Scheduler(const Setup& setup, const Pool& pool, std::uint64_t salt);

  /// Those that wait or run.
  [[nodiscard]] std::uint32_t requests() const {
    return static_cast<std::uint32_t>(waiting_.size()) + running_;
  }
  /// Those of them that have yet to get their first token here.
  [[nodiscard]] std::uint32_t before_first_token() const { return before_first_token_; }
  [[nodiscard]] const KvCache& cache() const { return cache_; }
  [[nodiscard]] PromptBlocks blocks_of(const Assignment& assignment) const;
  Sequence& operator[](std::uint32_t slot) { return sequences_[slot]; }

  void add(const Assignment& assignment, Instant now);
  /// Makes room for the next request if that waits for its cache from another replica, and returns its slot;
  /// or else `no_slot`.
  std::uint32_t admit_for_transfer(Instant now);
  void on_cache_arrived(std::uint32_t slot, Instant now);

  /// `lane` must have no iteration under way. Unless the batch is empty, `end_iteration` must follow.
  BatchShape begin_iteration(std::uint32_t lane, Instant now);
  /// The prompts that the lane's iteration under way ends.
  [[nodiscard]] std::size_t prompts_ending(std::uint32_t lane) const {
    return lanes_[lane].ending_prompts.size();
  }
  /// Appends to `departures`, each of which the caller must `release` in its time.
  void end_iteration(std::uint32_t lane, Instant now, Duration took, std::vector<Departure>& departures);
  void release(std::uint32_t slot);

  void transfer(StateArchive& archive);

 private:
  /// The requests that decode together. All get a token in each of its iterations, so they are counted by
  /// those iterations and not one by one.
  struct Lane {
    std::uint64_t iterations = 0;
    /// The sum of their contexts.
    std::uint64_t keys = 0;
    /// The count of `iterations` with which each ends, and its slot.
    absl::btree_set<std::pair<std::uint64_t, std::uint32_t>> by_end;
    /// By `iterations` modulo a page's tokens: how many then need a new page.
    std::vector<std::uint32_t> growing;
    std::vector<std::uint32_t> ending_prompts;

    void transfer(StateArchive& archive);
  };

  [[nodiscard]] bool grows_by_pages() const { return pool_.when_full == WhenFull::preempt; }
  [[nodiscard]] std::uint32_t own_pages(const Sequence& sequence) const;
  std::uint32_t& growth_count(Lane& lane, const Sequence& sequence) const;
  /// Gives the first waiting request its pages and takes it off the queue, if there is room.
  bool admit(Instant now);
  void fill(Lane& lane);
  Sequence& take_out(Lane& lane, std::pair<std::uint64_t, std::uint32_t> entry);
  void grow(Lane& lane);
  void preempt(Lane& lane);
  void add_prompts(Lane& lane, BatchShape& batch, Instant now);
  /// Its prompt is in the cache, where others can now share it, and it gets a token.
  void end_prompt(Sequence& sequence, Instant now);
  void free_pages(Sequence& sequence);

  const Setup& setup_;
  const Pool& pool_;
  std::uint64_t salt_;
  std::uint32_t block_tokens_;
  KvCache cache_;
  SlotPool<Sequence> sequences_;
  std::deque<std::uint32_t> waiting_;
  /// The request of whose prompt only some chunks have been in a batch.
  std::uint32_t in_chunks_ = no_slot;
  /// Those that have a token, and are to join a lane.
  std::deque<std::uint32_t> ready_;
  std::vector<Lane> lanes_;
  std::uint32_t running_ = 0;
  std::uint32_t before_first_token_ = 0;
  std::uint64_t admissions_ = 0;
};

}  // namespace orrery::serving
