#include "network/routing/link_faults.h"

#include <fmt/format.h>

#include "engine/time_text.h"
#include "support/random.h"
#include "support/text/keys.h"
#include "support/text/quantities.h"
#include "support/text/text.h"

namespace orrery {
namespace {

/// Reads a node given by role and index, such as `spine 3`, or by its number.
NodeId read_node(const Value& value, const Topology& topology) {
  const std::string text = folded(value.text());
  const std::size_t digits = text.find_last_not_of("0123456789") + 1;
  const double index = parse_number(text.substr(digits)).value_or(-1);
  std::vector<std::string> ranges;
  if (digits == 0 && index >= 0) return value.count(0, topology.node_count() - 1);
  for (const Role& role : topology.roles()) {
    if (role.count == 0) continue;
    if (folded(role.name) == text.substr(0, digits) && index >= 0 && index < role.count)
      return role.first + static_cast<NodeId>(index);
    ranges.push_back(fmt::format("{} 0 to {}", role.name, role.count - 1));
  }
  value.fail(fmt::format("is {}, which this topology does not have; give {}", in_quotes(value.text()),
                         fmt::join(ranges, ", or ")));
}

std::vector<LinkFault> cables_between(const Value& ends, const Value* which, const Topology& topology) {
  if (ends.items().size() != 2) ends.fail("needs two ends; write it as [leaf 0, spine 1]");
  const NodeId a = read_node(ends.items()[0], topology);
  const NodeId b = read_node(ends.items()[1], topology);
  std::vector<LinkFault> cables;
  for (std::uint32_t port = 0; port < topology.degree(a); ++port) {
    if (topology.port(a, port).peer == b) cables.push_back({a, port, Instant()});
  }
  if (cables.empty()) {
    ends.fail(fmt::format("names {} and {}, which are not joined; name two neighbours", name_of(topology, a),
                          name_of(topology, b)));
  }
  if (which == nullptr) return cables;
  return {cables[which->integer(0, std::ssize(cables) - 1)]};
}

std::vector<LinkFault> cables_of(const Value& node, const Topology& topology) {
  const NodeId failing = read_node(node, topology);
  std::vector<LinkFault> cables;
  for (std::uint32_t port = 0; port < topology.degree(failing); ++port)
    cables.push_back({failing, port, Instant()});
  return cables;
}

/// One entry of `faults`.
struct FaultEntry {
  const Value* link = nullptr;
  const Value* which = nullptr;
  const Value* node = nullptr;
  /// The probability given as `random`; negative if that key is absent.
  double chance = -1;
  bool has_speed = false;
  LinkFault change;

  KeyTable keys() {
    const Default one_of_three = Default::is("one of these three");
    return {Key::kept_in(link, "link", "two nodes", one_of_three, "The links between them change"),
            Key::kept_in(node, "node", "a node", one_of_three, "All its links change"),
            Key("random", chance, as::small_share(), one_of_three,
                "Each link between switches, or of a grid, changes by this chance"),
            Key::kept_in(which, "which", "a number from 0", Default::is("all"),
                         "One of the parallel links of `link`")
                .only_if([this] { return link != nullptr; }),
            Key("at", change.from, as::instant(), "0 ns", "When they change"),
            Key("speed", change.share, as::share(), "0%",
                "The share of their bandwidth that they have from then on")
                .then([this](const Value& /*given*/) { has_speed = true; }),
            Key("avoid", change.is_avoided, as::flag(), "on",
                "With `speed`: flows that have a choice keep away in proportion to what is lost")
                .only_if([this] { return has_speed; })
                .warns([this] {
                  return change.share == 0 || change.share == 1
                             ? "has no effect on a link that is down or at full speed"
                             : "";
                })};
  }

  void add_to(Faults& faults, const Value& entry, const Topology& topology, std::uint64_t salt) const {
    if ((link != nullptr ? 1 : 0) + (node != nullptr ? 1 : 0) + (chance >= 0 ? 1 : 0) != 1)
      entry.fail(
          "has an entry that does not say what fails; give exactly one of 'link', 'node' and 'random'");
    if (chance >= 0) {
      const bool spares_npus = !topology.forwards(0) || topology.server_size() > 1;
      return faults.add(RandomFault{change, chance, spares_npus ? topology.npu_count() : 0, salt}, topology);
    }
    for (const LinkFault& cable :
         link != nullptr ? cables_between(*link, which, topology) : cables_of(*node, topology))
      faults.add({cable.node, cable.port, change.from, change.share, change.is_avoided});
  }
};

}  // namespace

Faults read_faults(const Value& list, const Topology& topology, std::uint64_t seed) {
  Faults faults;
  std::uint64_t number = 0;
  for (const Value& given : list.items()) {
    FaultEntry entry;
    entry.keys().read(given);
    entry.add_to(faults, given, topology, random_bits(seed, Draw::faults, ++number));
  }
  return faults;
}

std::vector<KeyHelp> fault_help() { return FaultEntry().keys().help(); }

}  // namespace orrery
