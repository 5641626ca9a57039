#include "system/collectives/algorithm_registry.h"

#include <algorithm>

#include "engine/support/error.h"
#include "engine/support/text.h"
#include "system/collectives/builtin_algorithms.h"

namespace orrery {
namespace {

struct Entry {
  std::string_view name;
  const Algorithm* algorithm;
  /// For broadcast, reduce, gather, scatter and barrier.
  const Algorithm* rooted;
};

const std::vector<Entry>& entries() {
  static const std::vector<Entry> all = {
      {"ring", &ring_algorithm(), &chain_algorithm()},
      {"direct", &direct_algorithm(), &star_algorithm()},
      {"halvingDoubling", &halving_doubling_algorithm(), &binomial_tree_algorithm()},
      {"doubleBinaryTree", &double_binary_tree_algorithm(), &binary_tree_algorithm()},
      {in_network_name, &in_network_algorithm(), &in_network_algorithm()}};
  return all;
}

}  // namespace

std::vector<std::string_view> algorithm_names() {
  std::vector<std::string_view> names;
  for (const Entry& entry : entries()) names.push_back(entry.name);
  return names;
}

const Algorithm& find_algorithm(std::string_view name, CollectiveKind kind) {
  for (const Entry& entry : entries()) {
    if (entry.name == name) return kind < CollectiveKind::broadcast ? *entry.algorithm : *entry.rooted;
  }
  throw Error(ExitCode::bad_input, "there is no collective algorithm named " + in_quotes(name));
}

std::string_view name_of(const Algorithm& algorithm) {
  const auto has_it = [&](const Entry& entry) {
    return entry.algorithm == &algorithm || entry.rooted == &algorithm;
  };
  return std::ranges::find_if(entries(), has_it)->name;
}

std::string_view default_algorithm(CollectiveKind kind) {
  return kind < CollectiveKind::broadcast ? "ring" : "halvingDoubling";
}

}  // namespace orrery
