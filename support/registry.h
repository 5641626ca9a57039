#pragma once

#include <algorithm>
#include <deque>
#include <initializer_list>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "support/text/text.h"

namespace orrery {

/// A table of named variants of one thing, such as topologies: the built-in ones, then those that a
/// program adds. `Entry` must have a member `name`.
template <class Entry>
class Registry {
 public:
  /// `noun` says in an error what the entries are. Programs could take the `later_names` before Orrery did,
  /// and may keep them; see `make_way_for`.
  Registry(const char* noun, std::initializer_list<Entry> built_in, std::vector<std::string> later_names = {})
      : noun_(noun), entries_(built_in), later_names_(std::move(later_names)) {}

  /// Throws std::invalid_argument if the name is not a plain word, or could be mistaken for another
  /// entry's or for one of `reserved`, the keys that may appear beside it in a file.
  void add(Entry entry, const std::vector<std::string>& reserved = {}) {
    const auto is_same = [&](const std::string& name) { return folded(name) == folded(entry.name); };
    if (!is_plain_word(entry.name) || std::ranges::any_of(names(), is_same) ||
        std::ranges::any_of(reserved, is_same)) {
      throw std::invalid_argument("the " + noun_ + " name " + in_quotes(entry.name) +
                                  " is taken, or is not made of letters, digits and '-'; choose another");
    }
    entries_.push_back(std::move(entry));
  }

  /// Removes the built-in entry of this name, if it is one of the later ones. That leaves no pointer to an
  /// entry valid.
  void make_way_for(const std::string& name) {
    const auto is_same = [&](const std::string& other) { return folded(other) == folded(name); };
    if (std::erase_if(later_names_, is_same) > 0)
      std::erase_if(entries_, [&](const Entry& entry) { return is_same(entry.name); });
  }

  /// Null if there is no such entry. The pointer stays valid when entries are added.
  [[nodiscard]] const Entry* find(std::string_view name) const {
    const auto found = std::ranges::find(entries_, name, &Entry::name);
    return found != entries_.end() ? &*found : nullptr;
  }

  /// For a name that was already validated, perhaps on another rank. Throws if this rank has not
  /// registered it.
  [[nodiscard]] const Entry& at(std::string_view name) const {
    if (const Entry* entry = find(name)) return *entry;
    throw std::invalid_argument("there is no " + noun_ + " named " + in_quotes(name) +
                                "; register it on every rank");
  }

  [[nodiscard]] const std::deque<Entry>& all() const { return entries_; }

  [[nodiscard]] std::vector<std::string> names() const {
    std::vector<std::string> names;
    for (const Entry& entry : entries_) names.push_back(entry.name);
    return names;
  }

 private:
  std::string noun_;
  std::deque<Entry> entries_;
  std::vector<std::string> later_names_;
};

}  // namespace orrery
