#include "workload/serving/request_warnings.h"

#include <fmt/core.h>

#include <algorithm>
#include <vector>

#include "support/units.h"

namespace orrery::serving {
namespace {

/// The median time to the first token, of the served requests in a tenth of `rows`.
double typical_wait_ns(const std::deque<RequestRow>& rows, std::size_t tenth) {
  std::vector<Duration> waits;
  for (std::size_t row = rows.size() * tenth / 10; row < rows.size() * (tenth + 1) / 10; ++row) {
    if (rows[row].outcome == Outcome::served) waits.push_back(rows[row].first_token);
  }
  std::ranges::sort(waits);
  return waits.empty() ? 0 : waits[waits.size() / 2].ns();
}

// Under a load of a tenth too much, the wait grows by a tenth of the time that passes.
void warn_of_growing_queue(const Setup& setup, const std::deque<RequestRow>& rows, Warnings& warnings) {
  constexpr std::size_t fewest_to_tell = 100;
  if (setup.requests.clients > 0 || setup.is_overloaded || rows.size() < fewest_to_tell) return;
  const double first_ns = typical_wait_ns(rows, 0);
  const double last_ns = typical_wait_ns(rows, 9);
  if (last_ns < 4 * first_ns || last_ns - first_ns < (rows.back().arrival - rows.front().arrival).ns() / 20)
    return;
  warnings.add(
      fmt::format("{}: the replicas did not keep up with these requests: the time to the first token grew "
                  "from {} to {}, so "
                  "it depends on the length of the run; lower the load, or add replicas",
                  setup.place.text(), format_nanoseconds(first_ns), format_nanoseconds(last_ns)));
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
