#include "simulation/results/bill_report.h"

#include <cstdint>
#include <optional>
#include <string>

#include "network/bill/bill.h"

namespace orrery {

void report_bill(const Model& model, TableSink& results) {
  const bool is_root = model.ranks().is_root();
  Bill bill;
  model.ranks().agree([&] {
    if (is_root) bill = bill_of(model.topology(), model.configuration().bill);
  });
  const auto if_known = [](const std::optional<double>& figure, const char* name, const char* unit) {
    return figure ? Column::real(name, unit) : Column::scratch(Merge::greatest);
  };
  const auto bits = [](std::optional<double> real) { return bits_of(real.value_or(0)); };
  const Column cost = if_known(bill.cost, "cost", "currency");
  const Column power = if_known(bill.watts, "power_w", "W");

  results.begin({"bill",
                 {Column::text("item", [](std::int64_t item) { return std::string(bill_item_names[item]); }),
                  Column::text("part", [&](std::int64_t row) { return bill.lines[row].part; }),
                  {"count", "items"},
                  cost,
                  power}});
  for (std::int64_t row = 0; row < std::ssize(bill.lines); ++row) {
    const BillLine& line = bill.lines[row];
    results.add(row,
                {static_cast<std::int64_t>(line.item), row, line.count, bits(line.cost), bits(line.watts)});
  }
  results.end();

  results.begin({"bill_summary",
                 {{"switches", "switches"},
                  {"ports", "ports"},
                  {"cables", "cables"},
                  {"optics", "optics"},
                  if_known(bill.bisection_bytes_per_ns, "bisection_GBps", "GB/s"),
                  cost,
                  power}});
  if (is_root) {
    results.add(0, {bill.count_of(BillItem::fabric_switch), bill.count_of(BillItem::port),
                    bill.count_of(BillItem::copper_cable) + bill.count_of(BillItem::optical_cable),
                    bill.count_of(BillItem::optic), bits(bill.bisection_bytes_per_ns), bits(bill.cost),
                    bits(bill.watts)});
  }
  results.end();
}

}  // namespace orrery
