#include "simulation/results/table_gatherer.h"

#include <algorithm>

#include "support/packing.h"

namespace orrery {
namespace {

void merge_row(const std::vector<Column>& columns, std::span<std::int64_t> row, const std::int64_t* other) {
  for (std::size_t i = 0; i < row.size(); ++i) {
    if (columns[i].merge == Merge::sum) row[i] += other[i];
    if (columns[i].merge == Merge::least) row[i] = std::min(row[i], other[i]);
    if (columns[i].merge == Merge::greatest) row[i] = std::max(row[i], other[i]);
  }
}

}  // namespace

void TableGatherer::begin(TableLayout layout) {
  layout_ = std::move(layout);
  if (file_ != nullptr) writer_.emplace(*file_, layout_);
}

void TableGatherer::add(std::int64_t key, std::initializer_list<std::int64_t> row) {
  held_.push_back(key);
  held_.insert(held_.end(), row);
  while (held_.size() >= rows_per_round * width()) run_round(key);
}

void TableGatherer::end() {
  while (run_round(INT64_MAX) != INT64_MAX) continue;
  ranks_.agree([&] {
    if (fault_) std::rethrow_exception(fault_);
    if (writer_) writer_->end();
  });
}

std::int64_t TableGatherer::run_round(std::int64_t complete_until) {
  const std::int64_t limit = ranks_.least(complete_until);
  std::size_t due = 0;
  while (due < held_.size() && held_[due] <= limit) due += width();
  std::vector<std::int64_t> rows(held_.data(), held_.data() + due);
  held_.erase(held_.begin(), held_.begin() + static_cast<std::ptrdiff_t>(due));

  ranks_.gather_bytes(ranks_.is_root() || rows.empty() ? std::string() : pack(rows),
                      [&](const std::string& bytes) {
                        const auto more = unpack<std::vector<std::int64_t>>(bytes);
                        rows.insert(rows.end(), more.begin(), more.end());
                      });
  // After a write error the root must keep taking part in the rounds, or the other ranks would
  // block for ever.
  try {
    if (ranks_.is_root() && !fault_) write_merged(rows);
  } catch (const std::exception&) {
    fault_ = std::current_exception();
  }
  return limit;
}

void TableGatherer::write_merged(std::vector<std::int64_t>& rows) {
  std::vector<std::int64_t*> order;
  for (std::size_t at = 0; at < rows.size(); at += width()) order.push_back(&rows[at]);
  const auto key_of = [](const std::int64_t* row) { return row[0]; };
  if (!std::ranges::is_sorted(order, {}, key_of)) std::ranges::stable_sort(order, {}, key_of);

  for (std::size_t i = 0; i < order.size();) {
    const std::int64_t key = key_of(order[i]);
    const std::span<std::int64_t> row(order[i] + 1, width() - 1);
    while (++i < order.size() && key_of(order[i]) == key) merge_row(layout_.columns, row, order[i] + 1);
    if (layout_.complete) layout_.complete(key, row);
    if (writer_) writer_->add(row);
  }
}

}  // namespace orrery
