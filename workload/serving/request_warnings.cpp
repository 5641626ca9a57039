#include "workload/serving/request_warnings.h"

#include <fmt/core.h>

#include <algorithm>

#include "support/units.h"

namespace orrery::serving {
namespace {

/// Those that lack their first token when the request of that number comes.
std::size_t waiting_at(const std::deque<RequestRow>& rows, std::size_t number) {
  return std::count_if(
      rows.begin(), rows.begin() + static_cast<std::ptrdiff_t>(number), [&](const RequestRow& row) {
        return row.outcome == Outcome::served && row.arrival + row.first_token > rows[number].arrival;
      });
}

}  // namespace

std::string length_complaint(const Setup& setup, RequestSize size) {
  const Pool& pool = *setup.pool_too_small_for(size);
  return fmt::format(
      "a request of {} + {} tokens is longer than the cache of {} tokens that the {} replicas have{}; "
      "give them more GPUs, or a larger 'cache-share' or 'cache-tokens'",
      size.input, size.output, pool.cache_tokens, name_of(pool.duty),
      pool.groups > 1 ? " for each attention group" : "");
}

// A load that ends before it has filled the replicas builds up no queue.
std::string overload_complaint(const Setup& setup, const Outlook& outlook) {
  constexpr double margin = 1.1;
  if (outlook.offered < margin * outlook.capacity || outlook.requests < 2 * outlook.requests_at_a_time)
    return "";
  return fmt::format(
      "{}: the requests come at {:.4g} a second, but the {} replicas can serve only about {:.3g}, "
      "so the queue grows for as long as they come; lower the load, or add replicas",
      setup.place.text(), outlook.offered, name_of(outlook.bottleneck->duty), outlook.capacity);
}

// Under a load that is too much, twice as many wait after twice the time.
void warn_of_growing_queue(const Setup& setup, const std::deque<RequestRow>& rows, Warnings& warnings) {
  constexpr std::size_t fewest_to_tell = 50;
  if (setup.requests.clients > 0 || rows.empty()) return;
  const std::size_t halfway = waiting_at(rows, rows.size() / 2);
  const std::size_t at_end = waiting_at(rows, rows.size() - 1);
  if (at_end < std::max(fewest_to_tell, rows.size() / 25) || 2 * at_end < 3 * halfway) return;
  warnings.add(fmt::format(
      "{}: the replicas did not keep up with these requests: {} waited for a first token halfway, "
      "and {} at the end, so the times depend on the length of the run; lower the load, or add replicas",
      setup.place.text(), halfway, at_end));
}

void warn_of_refusals(const Setup& setup, const std::deque<RequestRow>& rows, Warnings& warnings) {
  const auto count_of = [&](Outcome outcome) {
    return std::ranges::count(rows, outcome, &RequestRow::outcome);
  };
  if (const auto first = std::ranges::find(rows, Outcome::too_long, &RequestRow::outcome);
      first != rows.end()) {
    const Place place = setup.place_of(static_cast<std::uint32_t>(first - rows.begin()));
    warnings.add(fmt::format("{}: {}. That refused {} of {}", place.text(),
                             length_complaint(setup, first->size), count_of(Outcome::too_long),
                             counted(rows.size(), "request")));
  }
  if (count_of(Outcome::turned_away) == 0) return;
  warnings.add(fmt::format(
      "{}: the replicas did not keep up: {} of {} were turned away, since the 'backlog' of {} was full; "
      "lower the load, or add replicas",
      setup.place.text(), count_of(Outcome::turned_away), counted(rows.size(), "request"), setup.backlog));
}

}  // namespace orrery::serving
