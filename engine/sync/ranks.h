#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

namespace orrery {

/// The MPI processes that share a run. Every function but the accessors is collective: all ranks
/// must call it, in the same order. With a single rank, none of them calls MPI.
class Ranks {
 public:
  static Ranks alone() { return {0, 1}; }

  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] bool is_root() const { return rank_ == 0; }

  [[nodiscard]] std::int64_t least(std::int64_t value) const;
  [[nodiscard]] std::int64_t greatest(std::int64_t value) const { return -least(-value); }
  [[nodiscard]] std::int64_t sum(std::int64_t value) const;
  [[nodiscard]] std::int64_t sum_of_lower_ranks(std::int64_t value) const;
  [[nodiscard]] std::int64_t exclusive_or(std::int64_t value) const;
  [[nodiscard]] bool any(bool value) const { return least(value ? 0 : 1) == 0; }
  /// The lowest rank among those that give the least value.
  [[nodiscard]] int rank_of_least(std::int64_t value) const;

  void broadcast_bytes(std::string& bytes, int from) const;
  /// On the root, calls `take` with each rank's bytes in rank order, skipping empty ones. The root
  /// holds only one other rank's bytes at a time.
  void gather_bytes(const std::string& bytes, const std::function<void(const std::string&)>& take) const;
  /// Sends each rank its entry of `bytes_by_rank`. Returns what each rank sent to this one.
  [[nodiscard]] std::vector<std::string> exchange_bytes(std::vector<std::string> bytes_by_rank) const;

  /// Runs `work`, which must make no collective call. If it throws on any rank, every rank throws
  /// the same SharedError, made from the fault of lowest precedence. So one message is printed, and
  /// no rank is left blocked in a later collective call.
  void agree(const std::function<void()>& work) const;

 private:
  friend class MpiSession;

  Ranks(int rank, int size) : rank_(rank), size_(size) {}

  int rank_;
  int size_;
};

/// Initialises and finalises MPI if a launcher such as mpirun started the program. Otherwise the
/// run has one rank, and skips MPI's slow start-up.
class MpiSession {
 public:
  MpiSession();
  ~MpiSession();
  MpiSession(const MpiSession&) = delete;
  MpiSession& operator=(const MpiSession&) = delete;

  [[nodiscard]] Ranks ranks() const { return ranks_; }

  /// Kills all ranks, for a fault that `Ranks::agree` cannot carry to the others.
  [[noreturn]] void abort(int exit_code) const;

 private:
  bool launched_;
  Ranks ranks_ = Ranks::alone();
};

}  // namespace orrery
