#include "workload/serving/scheduler.h"

#include <algorithm>

namespace orrery::serving {

void Sequence::transfer(StateArchive& archive) {
  archive.field("assignment", assignment).field("account", account).field("generated", generated);
  archive.field("computed", computed)
      .field("tokens_with_pages", tokens_with_pages)
      .field("shared_blocks", shared_blocks);
  archive.field("pieces_left", pieces_left)
      .field("admission", admission)
      .field("waiting_since", waiting_since);
  archive.field("first_token", first_token).field("prompt_iteration", prompt_iteration);
}

Scheduler::Scheduler(const Setup& setup, const Pool& pool, std::uint64_t salt)
    : setup_(setup),
      pool_(pool),
      salt_(salt),
      block_tokens_(setup.block_tokens()),
      cache_(pool.cache_tokens / setup.page_tokens, block_tokens_ / setup.page_tokens),
      lanes_(pool.stages) {
  for (Lane& lane : lanes_) lane.growing.resize(setup.page_tokens);
}

PromptBlocks Scheduler::blocks_of(const Assignment& assignment) const {
  return block_tokens_ > 0 ? setup_.requests.blocks_of(assignment.request, assignment.size.input, salt_)
                           : PromptBlocks();
}

std::uint32_t Scheduler::own_pages(const Sequence& sequence) const {
  return (sequence.tokens_with_pages - sequence.shared_blocks * block_tokens_ + setup_.page_tokens - 1) /
         setup_.page_tokens;
}

void Scheduler::add(const Assignment& assignment, Instant now) {
  waiting_.push_back(sequences_.add({.assignment = assignment, .waiting_since = now}));
  ++before_first_token_;
}

bool Scheduler::admit(Instant now) {
  if (running_ >= pool_.batch_requests) return false;
  Sequence& sequence = sequences_[waiting_.front()];
  const PromptBlocks blocks = blocks_of(sequence.assignment);
  // At least one token must be computed, for the logits of the next.
  sequence.shared_blocks =
      blocks.count > 0 ? std::min(cache_.blocks_cached(blocks), (sequence.context() - 1) / block_tokens_) : 0;
  sequence.tokens_with_pages =
      grows_by_pages() ? sequence.context() : most_tokens_held(pool_.duty, sequence.assignment.size);
  if (!cache_.has_room_for(own_pages(sequence) + cache_.idle_pages_of(blocks, sequence.shared_blocks)))
    return false;
  cache_.use(blocks, 0, sequence.shared_blocks);
  cache_.take(own_pages(sequence));
  sequence.computed = sequence.shared_blocks * block_tokens_;
  sequence.admission = ++admissions_;
  if (sequence.generated == 0) {
    sequence.account.queued = now - std::exchange(sequence.waiting_since, now);
    sequence.account.cached_tokens = sequence.awaits_cache() ? 0 : sequence.computed;
  }
  waiting_.pop_front();
  ++running_;
  return true;
}

std::uint32_t Scheduler::admit_for_transfer(Instant now) {
  if (waiting_.empty()) return no_slot;
  const std::uint32_t slot = waiting_.front();
  return sequences_[slot].awaits_cache() && admit(now) ? slot : no_slot;
}

void Scheduler::on_cache_arrived(std::uint32_t slot, Instant now) {
  sequences_[slot].account.transferring = now - sequences_[slot].waiting_since;
  end_prompt(sequences_[slot], now);
  ready_.push_back(slot);
}

void Scheduler::end_prompt(Sequence& sequence, Instant now) {
  if (sequence.generated++ == 0) {
    sequence.first_token = now;
    --before_first_token_;
  }
  const PromptBlocks blocks = blocks_of(sequence.assignment);
  cache_.give_back((blocks.count - sequence.shared_blocks) * (block_tokens_ / setup_.page_tokens));
  cache_.use(blocks, std::exchange(sequence.shared_blocks, blocks.count), blocks.count);
}

// An iteration caches a request's latest token. That needs a new page if those before it fill theirs.
std::uint32_t& Scheduler::growth_count(Lane& lane, const Sequence& sequence) const {
  const std::uint32_t page = setup_.page_tokens;
  return lane.growing[(lane.iterations + page - (sequence.context() - 1) % page) % page];
}

// A lane takes no more than its share of all that decode.
void Scheduler::fill(Lane& lane) {
  std::size_t decoding = ready_.size();
  for (const Lane& each : lanes_) decoding += each.by_end.size();
  for (; !ready_.empty() && lane.by_end.size() * lanes_.size() < decoding; ready_.pop_front()) {
    const Sequence& sequence = sequences_[ready_.front()];
    lane.by_end.emplace(lane.iterations + sequence.assignment.size.output - sequence.generated,
                        ready_.front());
    lane.keys += sequence.context();
    ++growth_count(lane, sequence);
  }
}

Sequence& Scheduler::take_out(Lane& lane, std::pair<std::uint64_t, std::uint32_t> entry) {
  lane.by_end.erase(entry);
  Sequence& sequence = sequences_[entry.second];
  sequence.generated =
      sequence.assignment.size.output - static_cast<std::uint32_t>(entry.first - lane.iterations);
  if (grows_by_pages()) sequence.tokens_with_pages = sequence.context() - 1;
  lane.keys -= sequence.context();
  --growth_count(lane, sequence);
  --running_;
  return sequence;
}

// As in vLLM, the newest request loses its pages, and is later computed again from its tokens. That gives it
// a token too, so every request ends.
void Scheduler::preempt(Lane& lane) {
  const auto newest = std::ranges::max(lane.by_end, {},
                                       [&](const auto& entry) { return sequences_[entry.second].admission; });
  Sequence& sequence = take_out(lane, newest);
  free_pages(sequence);
  ++sequence.account.preemptions;
  waiting_.push_front(newest.second);
}

void Scheduler::grow(Lane& lane) {
  const std::uint32_t& pages = lane.growing[lane.iterations % setup_.page_tokens];
  while (!cache_.has_room_for(pages)) preempt(lane);
  cache_.take(pages);
}

void Scheduler::add_prompts(Lane& lane, BatchShape& batch, Instant now) {
  for (auto budget = pool_.batch_tokens - static_cast<std::uint32_t>(batch.decodes); budget > 0;) {
    if (in_chunks_ == no_slot) {
      if (waiting_.empty()) return;
      const std::uint32_t slot = waiting_.front();
      // Without chunks, a prompt beyond the budget goes as the only one of its batch.
      const bool must_wait =
          !pool_.chunks_prompts && batch.prompts > 0 && sequences_[slot].context() > budget;
      if (must_wait || sequences_[slot].awaits_cache() || !admit(now)) return;
      in_chunks_ = slot;
    }
    Sequence& sequence = sequences_[in_chunks_];
    const std::uint32_t left = sequence.context() - sequence.computed;
    const std::uint32_t chunk = pool_.chunks_prompts ? std::min(left, budget) : left;
    batch.add_chunk(sequence.computed, chunk);
    sequence.computed += chunk;
    budget -= std::min(chunk, budget);
    if (chunk == left) lane.ending_prompts.push_back(std::exchange(in_chunks_, no_slot));
  }
}

BatchShape Scheduler::begin_iteration(std::uint32_t lane, Instant now) {
  Lane& own = lanes_[lane];
  if (!ready_.empty()) fill(own);
  if (grows_by_pages()) grow(own);
  BatchShape batch{.decodes = static_cast<double>(own.by_end.size()),
                   .decode_keys = static_cast<double>(own.keys)};
  add_prompts(own, batch, now);
  return batch;
}

void Scheduler::end_iteration(std::uint32_t lane, Instant now, Duration took,
                              std::vector<Departure>& departures) {
  Lane& own = lanes_[lane];
  ++own.iterations;
  own.keys += own.by_end.size();
  while (!own.by_end.empty() && own.by_end.begin()->first == own.iterations) {
    departures.push_back({own.by_end.begin()->second, false});
    take_out(own, *own.by_end.begin());
  }
  for (const std::uint32_t slot : own.ending_prompts) {
    Sequence& sequence = sequences_[slot];
    if (sequence.generated == 0) sequence.prompt_iteration = took;
    end_prompt(sequence, now);
    const bool has_more = sequence.generated < sequence.assignment.size.output;
    if (has_more && pool_.duty != Duty::prefill) {
      ready_.push_back(slot);
    } else {
      --running_;
      departures.push_back({slot, has_more});
    }
  }
  own.ending_prompts.clear();
}

void Scheduler::free_pages(Sequence& sequence) {
  cache_.give_back(own_pages(sequence));
  cache_.leave(blocks_of(sequence.assignment), sequence.shared_blocks);
}

void Scheduler::release(std::uint32_t slot) {
  free_pages(sequences_[slot]);
  sequences_.release(slot);
}

void Scheduler::Lane::transfer(StateArchive& archive) {
  archive.field("iterations", iterations).field("keys", keys).field("growing", growing);
  const auto ends = archive.pass("by_end", std::vector(by_end.begin(), by_end.end()));
  by_end.insert(ends.begin(), ends.end());
  archive.field("ending_prompts", ending_prompts);
}

void Scheduler::transfer(StateArchive& archive) {
  archive.field("cache", cache_).field("sequences", sequences_).field("waiting", waiting_);
  archive.field("in_chunks", in_chunks_)
      .field("ready", ready_)
      .field("lanes", lanes_)
      .field("running", running_);
  archive.field("before_first_token", before_first_token_).field("admissions", admissions_);
}

}  // namespace orrery::serving
