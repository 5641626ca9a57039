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

// Under a load that is too much, twice as many wait after twice the time.
void warn_of_growing_queue(const Setup& setup, const std::deque<RequestRow>& rows, Warnings& warnings) {
  constexpr std::size_t fewest_to_tell = 50;
  if (setup.requests.clients > 0 || setup.is_overloaded || rows.empty()) return;
  const std::size_t halfway = waiting_at(rows, rows.size() / 2);
  const std::size_t at_end = waiting_at(rows, rows.size() - 1);
  if (at_end < std::max(fewest_to_tell, rows.size() / 25) || 2 * at_end < 3 * halfway) return;
  warnings.add(
      fmt::format("{}: the replicas did not keep up with these requests: {} waited for a first token "
                  "halfway, and {} at the "
                  "end, so the times depend on the length of the run; lower the load, or add replicas",
                  setup.place.text(), halfway, at_end));
}

}  // namespace

std::string length_complaint(const Setup& setup, RequestSize size) {
  const Pool& pool = *setup.pool_too_small_for(size);
  return fmt::format(
      "a request of {} + {} tokens is longer than the cache of {} tokens that the {} replicas have{}; give "
      "them "
      "more GPUs, or a larger 'cache-share' or 'cache-tokens'",
      size.input, size.output, pool.cache_tokens, name_of(pool.duty),
      pool.groups > 1 ? " for each attention group" : "");
}

void warn_of_requests(const Setup& setup, const std::deque<RequestRow>& rows, Warnings& warnings) {
  const RequestLoad& load = setup.requests;
  const auto count_of = [&](Outcome outcome) {
    return std::ranges::count(rows, outcome, &RequestRow::outcome);
  };
  if (const auto first = std::ranges::find(rows, Outcome::too_long, &RequestRow::outcome);
      first != rows.end()) {
    const Place place = load.is_traced()
                            ? Place{load.trace.path, load.trace.entries[first - rows.begin()].line}
                            : setup.place;
    warnings.add(fmt::format("{}: {}. {} of {} refused for that", place.text(),
                             length_complaint(setup, first->size), count_of(Outcome::too_long),
                             counted(rows.size(), "request") + " were"));
  }
  if (count_of(Outcome::turned_away) > 0) {
    warnings.add(fmt::format(
        "{}: the replicas did not keep up: {} of {} were turned away, since the 'backlog' of {} was full; "
        "lower "
        "the load, or add replicas",
        setup.place.text(), count_of(Outcome::turned_away), counted(rows.size(), "request"), setup.backlog));
  } else {
    warn_of_growing_queue(setup, rows, warnings);
  }
}

}  // namespace orrery::serving
