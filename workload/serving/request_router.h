#pragma once

#include <cstdint>
#include <deque>
#include <vector>

#include "workload/serving/context.h"
#include "workload/serving/kv_cache.h"

namespace orrery::serving {

/// Saved as its number.
enum class Outcome : std::uint8_t { under_way, served, too_long, turned_away };

/// A request as its client saw it.
struct RequestRow {
  Instant arrival;
  RequestSize size = {};
  /// The replica that has it, or had it last; and the one that computed its prompt.
  std::uint32_t replica = no_replica;
  std::uint32_t prefill_replica = no_replica;
  Outcome outcome = Outcome::under_way;
  Account account = {};
  /// From its arrival.
  Duration first_token = {};
  Duration latency = {};

  /// The mean time for each token after the first.
  [[nodiscard]] Duration per_token() const {
    return size.output > 1 ? Duration::from_ps((latency - first_token).ps() / (size.output - 1)) : Duration();
  }

  void transfer(StateArchive& archive);
};

/// The clients, and the router that spreads their requests. It knows of the replicas only what it has sent
/// them and what they have answered.
class RequestRouter {
 public:
  explicit RequestRouter(const Context& context);

  [[nodiscard]] const std::deque<RequestRow>& rows() const { return rows_; }
  [[nodiscard]] std::uint32_t requests_of_warm_up() const;
  /// For the progress bar.
  [[nodiscard]] double share_done() const;

  void start();
  void on_request_due();
  void on_answer(const Answer& answer);
  void add_account(std::uint32_t request, const Account& account);

  void transfer(StateArchive& archive);

 private:
  /// Another request comes after `delay`, unless there have been enough or it would be too late.
  void expect_request(Duration delay);
  [[nodiscard]] std::uint32_t choose(std::size_t pool, std::uint32_t request);
  void assign(std::size_t pool, const Assignment& assignment, Duration delay);
  void end_request(RequestRow& row, Outcome outcome);
  void end_job_if_done();

  const Context& context_;
  const RequestLoad& load_;
  /// By number, which is the order of arrival.
  std::deque<RequestRow> rows_;
  /// Those that have come, or are due to.
  std::uint32_t expected_ = 0;
  std::uint32_t ended_ = 0;
  /// By replica: the requests that it has not answered, and under `Routing::prefix` the blocks sent to it.
  std::vector<std::uint32_t> loads_;
  std::vector<KvCache> guessed_caches_;
  /// By pool: the requests sent to it.
  std::vector<std::uint32_t> turns_;
};

}  // namespace orrery::serving
