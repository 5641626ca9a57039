#include "network/topology/clos/htsim_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <string_view>

#include "network/topology/clos/htsim_tokens.h"
#include "network/topology/link_keys.h"
#include "support/text/text.h"
#include "support/warnings.h"

namespace orrery {
namespace {

/// One key of the file.
struct TopoEntry {
  std::string_view name;
  std::int64_t least = 1;
  std::int64_t most = max_npus;
  /// Its default, if that is not below `least`.
  std::int64_t value = 0;
  /// 0 unless the file gives it.
  std::uint32_t line = 0;
};

constexpr std::int64_t one_second_ns = 1'000'000'000;

/// The block of one tier of switches, and of the links below it.
struct TopoTier {
  std::uint32_t line = 0;
  TopoEntry speed{"Downlink_speed_Gbps"};
  TopoEntry latency{"Downlink_Latency_ns", 1, one_second_ns};
  TopoEntry down{"Radix_Down"};
  TopoEntry up{"Radix_Up"};
  TopoEntry oversubscribed{"Oversubscribed", 1, max_npus, 1};
  TopoEntry bundle{"Bundle", 1, max_parallel_links, 1};
  TopoEntry switch_latency{"Switch_Latency_ns", 0, one_second_ns};
  TopoEntry queue_down{"Queue_Down", 0, INT32_MAX};
  TopoEntry queue_up{"Queue_Up", 0, INT32_MAX};

  std::vector<TopoEntry*> entries() {
    return {&speed, &latency, &down, &up, &oversubscribed, &bundle, &switch_latency, &queue_down, &queue_up};
  }
};

class TopoFile {
 public:
  explicit TopoFile(const std::string& path) : path_(path), tokens_(path) {
    while (tokens_.has_line()) read_line();
    for (const TopoEntry* entry : header()) require(*entry, 0, "the header");
    for (std::size_t tier = 0; tier < tiers().size(); ++tier) check_keys(tier);
  }

  [[nodiscard]] ClosShape shape() const {
    const TopoTier& leaf = tiers_[0];
    if (tiers().size() == 2 && pod_size_.value != nodes_.value)
      fail(pod_size_, fmt::format("two tiers are one pod; give {}", nodes_.value));
    if (nodes_.value % pod_size_.value != 0)
      fail(pod_size_, fmt::format("give a number that divides the {} nodes", nodes_.value));
    if (pod_size_.value % leaf.down.value != 0)
      fail(leaf.down, fmt::format("give a number that divides the Podsize of {}", pod_size_.value));
    if (leaf.bundle.value != 1) fail(leaf.bundle, "a host has one link; give 1");

    ClosShape shape;
    shape.npus_per_leaf = static_cast<std::uint32_t>(leaf.down.value);
    shape.leaves_per_pod = static_cast<std::uint32_t>(pod_size_.value / leaf.down.value);
    shape.pods = static_cast<std::uint32_t>(nodes_.value / pod_size_.value);
    shape.npu_links = links_below(0);
    shape.leaf_links = links_below(1);
    shape.spines_per_pod =
        switches_above(0, shape.leaves_per_pod, std::uint64_t{shape.leaves_per_pod} * shape.pods);
    if (tiers().size() == 2) return shape;
    shape.spine_links = links_below(2);
    shape.cores_per_spine = switches_above(1, shape.pods, std::uint64_t{shape.spines_per_pod} * shape.pods);
    return shape;
  }

 private:
  [[nodiscard]] std::span<const TopoTier> tiers() const { return std::span(tiers_).first(tier_count_.value); }
  std::vector<TopoEntry*> header() { return {&nodes_, &tier_count_, &pod_size_}; }

  void read_line() {
    const std::string key(tokens_.next("a key"));
    if (folded(key) == "tier") return begin_tier();
    const std::vector<TopoEntry*> entries = open_tier_ != nullptr ? open_tier_->entries() : header();
    const auto found =
        std::ranges::find(entries, folded(key), [](TopoEntry* one) { return folded(one->name); });
    if (found == entries.end()) {
      std::vector<std::string_view> names(entries.size());
      std::ranges::transform(entries, names.begin(), &TopoEntry::name);
      tokens_.refuse(open_tier_ != nullptr ? "a tier's key" : "a key of the header",
                     fmt::format("give {} or Tier", fmt::join(names, ", ")));
    }
    TopoEntry& entry = **found;
    tokens_.refuse_if_given_on(entry.line);
    entry.value = read_value(std::string(entry.name), entry.least, entry.most);
    entry.line = tokens_.place().line;
  }

  void begin_tier() {
    require(tier_count_, tokens_.place().line, "the header before it");
    open_tier_ = &tiers_.at(read_value("Tier", 0, tier_count_.value - 1));
    if (open_tier_->line == 0) open_tier_->line = tokens_.place().line;
  }

  std::int64_t read_value(const std::string& key, std::int64_t least, std::int64_t most) {
    if (tokens_.at_line_end())
      throw InputError(tokens_.place(), key + " has no value; put a whole number after it");
    const std::int64_t value = tokens_.integer(key, least, most);
    tokens_.require_line_end(key + "'s value", "remove it, since a line has one key and one number");
    return value;
  }

  void check_keys(std::size_t number) const {
    const TopoTier& tier = tiers_.at(number);
    const std::string name = fmt::format("Tier {}", number);
    if (tier.line == 0) fail(tier_count_, fmt::format("there is no '{}'; add that block", name));
    for (const TopoEntry* entry : {&tier.speed, &tier.latency, &tier.down}) require(*entry, tier.line, name);
    for (const TopoEntry* entry : {&tier.queue_down, &tier.queue_up})
      warn(*entry, "as in htsim_uec; 'network.packet.queue' sets the queues");
    if (number + 1 < tiers().size()) return require(tier.up, tier.line, name);
    warn(tier.up, "since this is the top tier");
    if (tier.oversubscribed.value != 1) warn(tier.oversubscribed, "since this is the top tier");
  }

  /// A packet passes a switch between two of its links, so half of its latency on each is exact.
  [[nodiscard]] Bundle links_below(std::size_t number) const {
    const TopoTier& tier = tiers_.at(number);
    const std::int64_t switches_ns =
        tier.switch_latency.value + (number > 0 ? tiers_.at(number - 1).switch_latency.value : 0);
    return {{static_cast<double>(tier.speed.value) / 8,
             static_cast<double>(tier.latency.value) + static_cast<double>(switches_ns) / 2},
            static_cast<std::uint32_t>(tier.bundle.value)};
  }

  /// How many switches of the next tier each of the `switches` of this one is joined to. Each of those serves
  /// `peers` of them.
  [[nodiscard]] std::uint32_t switches_above(std::size_t number, std::uint32_t peers,
                                             std::uint64_t switches) const {
    const TopoTier& tier = tiers_.at(number);
    const TopoTier& above = tiers_.at(number + 1);
    if (tier.up.value % above.bundle.value != 0)
      fail(tier.up, fmt::format("give a multiple of the next tier's Bundle of {}", above.bundle.value));
    if (switches * tier.up.value > max_links)
      fail(tier.up, fmt::format("that makes more than the limit of {} links; give less", max_links));

    // htsim works out the next tier from these three together, so where speeds differ they may err together.
    const double ratio = static_cast<double>(tier.down.value * tier.speed.value) /
                         static_cast<double>(tier.up.value * above.speed.value);
    const std::int64_t ports = peers * above.bundle.value;
    const bool adds_up = std::abs(ratio * static_cast<double>(ports) /
                                      static_cast<double>(tier.oversubscribed.value * above.down.value) -
                                  1) < 1e-9;
    if (above.down.value != ports && (!adds_up || tier.speed.value == above.speed.value)) {
      fail(
          above.down,
          fmt::format("a switch of this tier has {} below it, with {} to each; give {}, or change the Bundle",
                      number == 0 ? fmt::format("{} of tier 0", peers) : counted(peers, "pod"),
                      counted(above.bundle.value, "link"), ports));
    }
    if (!adds_up) {
      throw InputError(
          {path_, tier.oversubscribed.line != 0 ? tier.oversubscribed.line : tier.up.line},
          fmt::format(
              "Tier {} has {:g} times the capacity down that it has up, but its Oversubscribed is {}; "
              "change that, or Radix_Up",
              number, ratio, tier.oversubscribed.value));
    }
    return static_cast<std::uint32_t>(tier.up.value / above.bundle.value);
  }

  void require(const TopoEntry& entry, std::uint32_t line, const std::string& block) const {
    if (entry.line == 0)
      throw InputError({path_, line}, fmt::format("{} has no {}; add it", block, entry.name));
  }
  [[noreturn]] void fail(const TopoEntry& entry, const std::string& mend) const {
    throw InputError({path_, entry.line}, fmt::format("{} is {}; {}", entry.name, entry.value, mend));
  }
  void warn(const TopoEntry& entry, const char* why) const {
    if (entry.line == 0) return;
    WarningScope::add(
        path_ + why,
        fmt::format("{}: {} has no effect, {}", Place{path_, entry.line}.text(), entry.name, why),
        entry.line);
  }

  std::string path_;
  HtsimTokens tokens_;
  TopoEntry nodes_{"Nodes"};
  TopoEntry tier_count_{"Tiers", 2, 3};
  TopoEntry pod_size_{"Podsize"};
  std::array<TopoTier, 3> tiers_;
  TopoTier* open_tier_ = nullptr;
};

}  // namespace

ClosShape read_htsim_topology(const std::string& path) { return TopoFile(path).shape(); }

}  // namespace orrery
