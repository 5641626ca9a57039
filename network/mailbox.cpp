#include "network/mailbox.h"

namespace orrery {
namespace {

/// Neighbouring sources share cache lines, since an all-to-all goes through them in descending order.
constexpr NpuId neighbours = 4;

}  // namespace

std::vector<Mailbox::Entry> Mailbox::entries() const {
  if (!spilled_) return {inline_.begin(), inline_.begin() + size_};
  // Start at a vacant slot, so that a probe sequence which wraps round the table stays in order.
  std::uint32_t start = 0;
  while (!table_[start].is_vacant()) ++start;
  std::vector<Entry> all;
  all.reserve(size_);
  for (std::uint32_t i = 0; i <= mask(); ++i) {
    if (const Entry& entry = table_[(start + i) & mask()]; !entry.is_vacant()) all.push_back(entry);
  }
  return all;
}

std::uint32_t Mailbox::home_of(const Entry& entry) const {
  const std::uint64_t mixed =
      (entry.tag ^ (entry.tag >> 32)) * 0xbf58476d1ce4e5b9 + entry.source / neighbours + (entry.bytes << 24);
  const auto group = static_cast<std::uint32_t>((mixed * 0x9e3779b97f4a7c15) >> (64 - table_bits_));
  return group / neighbours * neighbours + (group + entry.source) % neighbours;
}

Callback Mailbox::spill(Entry entry) {
  constexpr std::uint8_t first_table_bits = 4;
  if (!table_) {
    resize_table(first_table_bits);
  } else {
    for (const Entry& kept : inline_) insert(kept);
    spilled_ = true;
  }
  return pair_or_keep_in_table(entry);
}

void Mailbox::resize_table(std::uint8_t bits) {
  const std::vector<Entry> all = entries();
  table_bits_ = bits;
  table_ = std::make_unique<Entry[]>(std::size_t{1} << bits);  // NOLINT(modernize-avoid-c-arrays)
  spilled_ = true;
  for (const Entry& entry : all) insert(entry);
}

void Mailbox::insert(const Entry& entry) {
  std::uint32_t at = home_of(entry);
  while (!table_[at].is_vacant()) at = (at + 1) & mask();
  table_[at] = entry;
}

void Mailbox::erase(std::uint32_t at) {
  for (std::uint32_t next = (at + 1) & mask(); !table_[next].is_vacant(); next = (next + 1) & mask()) {
    if (((next - home_of(table_[next])) & mask()) >= ((next - at) & mask())) {
      table_[at] = table_[next];
      at = next;
    }
  }
  table_[at] = Entry();
  spilled_ = --size_ > 0;
}

Callback Mailbox::pair_or_keep_in_table(Entry entry) {
  if (entry.is_receive() && entry.source % neighbours == 0) {
    const std::uint32_t later = home_of({entry.tag, entry.bytes, entry.source - 3 * neighbours, {}});
    prefetch_bytes(&table_[later / neighbours * neighbours], (neighbours + 2) * sizeof(Entry));
  }
  std::uint32_t at = home_of(entry);
  for (; !table_[at].is_vacant(); at = (at + 1) & mask()) {
    Entry& kept = table_[at];
    if (!kept.matches(entry) || (kept.is_receive() && entry.is_receive())) continue;
    if (recount(kept, entry)) return callback_of(entry);
    const Callback callback = kept.is_receive() ? kept.callback : entry.callback;
    erase(at);
    return callback;
  }
  table_[at] = entry;
  if (++size_ > mask() / 4 * 3) resize_table(table_bits_ + 1);
  return {};
}

}  // namespace orrery
