#include "simulation/inputs/machines/wiring_plans.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <initializer_list>
#include <utility>

#include "network/bill/node_census.h"
#include "network/topology/topology.h"
#include "support/divisors.h"
#include "support/text/misfit.h"
#include "support/text/overlay.h"
#include "support/text/quantities.h"
#include "support/text/text.h"

namespace orrery {
namespace {

constexpr std::uint32_t chips_of_a_tpu_host = 4;

/// Reads what a scenario says of its topology so far. The topology's own reader judges it later.
class TopologyWishes {
 public:
  explicit TopologyWishes(const Value& scenario) : scenario_(scenario) {}

  /// Also if it is null.
  [[nodiscard]] bool names_any(std::initializer_list<const char*> keys) const {
    return std::ranges::any_of(keys, [this](const char* key) { return entry(key) != nullptr; });
  }
  [[nodiscard]] const Value* find(const std::string& key) const {
    const Value* found = entry(key);
    return found != nullptr && found->kind() != Value::Kind::null ? found : nullptr;
  }
  [[nodiscard]] std::uint32_t count(const std::string& key, std::uint32_t usual,
                                    std::uint32_t least = 1) const {
    return find(key) != nullptr ? find(key)->count(least, max_npus) : usual;
  }
  [[nodiscard]] double ratio(const std::string& key) const {
    return find(key) != nullptr ? read_ratio(*find(key)) : 1;
  }
  [[nodiscard]] std::string type() const {
    return find("type") != nullptr ? folded(find("type")->text()) : "";
  }
  [[nodiscard]] bool has_rails() const { return type().starts_with("railoptimi"); }
  [[nodiscard]] bool is_clos() const { return has_rails() || type() == "leafspine" || type() == "fattree"; }
  [[nodiscard]] bool is_grid() const { return type() == "torus" || type() == "mesh"; }
  /// The NPUs of one server or rack in each site.
  [[nodiscard]] double clos_unit() const {
    return 1.0 * count("npus-per-server", 1) * count("rack.servers", 1) * count("sites.count", 1);
  }

 private:
  [[nodiscard]] const Value* entry(const std::string& key) const {
    return find_path(scenario_, "network.topology." + key);
  }

  const Value& scenario_;
};

std::string plan_of(const std::string& topology_keys, const std::string& more = "") {
  return fmt::format("{{network: {{topology: {{{}}}}}{}}}", topology_keys, more);
}

std::vector<std::uint32_t> falling_divisors(double number) {
  std::vector<std::uint32_t> divisors =
      divisors_of(static_cast<std::uint32_t>(std::clamp<double>(number, 1, max_npus)));
  std::ranges::reverse(divisors);
  return divisors;
}

/// Plans one site of a Clos fabric as NVIDIA's SuperPODs are wired. A leaf gives half its ports to servers,
/// and a tier is added when the one below would have no port left. Parallel links fill the switches of the
/// top tier, so that they are few.
class ClosPlanner {
 public:
  ClosPlanner(const Value& scenario, std::uint32_t npus, std::uint32_t usual_radix)
      : scenario_(scenario),
        wishes_(scenario),
        usual_radix_(usual_radix),
        server_size_(wishes_.count("npus-per-server", 1)),
        rack_(wishes_.count("rack.servers", 1)),
        sites_(wishes_.count("sites.count", 1)),
        servers_(npus / server_size_ / sites_),
        adapters_(wishes_.count("adapters-per-server", server_size_)),
        rails_(wishes_.has_rails() ? adapters_ : 1),
        links_per_server_(1.0 * adapters_ / rails_ * wishes_.count("links-per-npu", 1)) {}

  std::vector<std::string> plans() {
    constexpr std::uint32_t most_planes = 8;
    use_planes(wishes_.count("planes", 1));
    if (wishes_.has_rails() && wishes_.count("spines", 1, 0) == 0) return {rail_only_plan()};
    if (fits_one_tier()) plans_.push_back(plan_of(size_keys(servers_, 0) + ", spines: 0"));
    add_plans();
    // Splitting each adapter multiplies the radix, which is how a fabric outgrows three tiers.
    const bool may_split = !wishes_.names_any({"planes"}) && servers_ > most_servers();
    for (std::uint32_t planes = 2; may_split && plans_.empty() && planes <= most_planes; planes *= 2) {
      use_planes(planes);
      add_plans();
    }
    return std::move(plans_);
  }

 private:
  void use_planes(std::uint32_t planes) {
    planes_ = planes;
    const Value* radix = find_path(scenario_, "bill.radix");
    const Value* speed = find_path(scenario_, "bill.port-speed");
    const double rate =
        wishes_.find("bandwidth") != nullptr ? read_bytes_per_ns(*wishes_.find("bandwidth")) : 1;
    ports_ = (radix != nullptr ? radix->count(4, max_npus) : usual_radix_) /
             ports_for_rate(rate / planes, speed != nullptr ? read_bytes_per_ns(*speed) : rate);
  }

  [[nodiscard]] double most_servers() const {
    const double per_leaf = std::floor(ports_ / 2 / links_per_server_);
    const double in_racks = per_leaf >= rack_ ? std::floor(per_leaf / rack_) * rack_ : per_leaf;
    return in_racks * std::floor(ports_ / 2 / rails_) * ports_;
  }

  [[nodiscard]] bool wants_cores() const {
    return wishes_.type() == "fattree" || wishes_.count("pods", 1) > 1 ||
           wishes_.find("cores-per-spine") != nullptr || wishes_.find("core-link") != nullptr ||
           wishes_.find("core-oversubscription") != nullptr;
  }

  [[nodiscard]] bool fits_one_tier() const {
    return wishes_.has_rails() && sites_ == 1 && !wants_cores() &&
           !wishes_.names_any({"spines", "uplink", "oversubscription", "servers-per-leaf", "cross-rail"}) &&
           (servers_ == rack_ || servers_ * links_per_server_ * rails_ <= ports_);
  }

  [[nodiscard]] std::string rail_only_plan() const {
    const Value* radix = find_path(scenario_, "bill.radix");
    const bool has_radix = radix != nullptr && radix->kind() != Value::Kind::null;
    const bool is_large = has_radix && (servers_ * links_per_server_ > ports_ || sites_ > 1);
    return plan_of(fmt::format("servers: {}", servers_ * sites_),
                   is_large ? ", bill: {large-switches: clos}" : "");
  }

  /// `pods` is of one site, and 0 for two tiers.
  [[nodiscard]] std::string size_keys(std::uint32_t per_leaf, std::uint32_t pods) const {
    const std::uint32_t rows = servers_ / per_leaf;
    std::string keys =
        wishes_.has_rails()
            ? fmt::format("servers: {}, servers-per-leaf: {}", servers_ * sites_, per_leaf)
            : fmt::format("npus-per-leaf: {}, {}: {}", per_leaf * server_size_,
                          pods > 0 ? "leaves-per-pod" : "leaves", pods > 0 ? rows / pods : rows * sites_);
    if (pods > 0) keys += fmt::format(", pods: {}", pods * sites_);
    return planes_ > 1 ? keys + fmt::format(", planes: {}", planes_) : keys;
  }

  void add_plans() {
    const std::uint32_t wanted = wishes_.has_rails() ? wishes_.count("servers-per-leaf", 0)
                                                     : wishes_.count("npus-per-leaf", 0) / server_size_;
    for (const std::uint32_t per_leaf : falling_divisors(servers_)) {
      const double down = per_leaf * links_per_server_;
      const double up = whole_number_of(down / wishes_.ratio("oversubscription"));
      const bool suits_racks = per_leaf % rack_ == 0 || rack_ % per_leaf == 0;
      if (wanted > 0 ? per_leaf != wanted : !suits_racks || down + std::max(down, up) > ports_) continue;
      if (!wants_cores()) add_two_tiers(per_leaf, up);
      if (wishes_.type() == "leafspine") continue;
      for (const std::uint32_t pods : divisors_of(servers_ / per_leaf)) add_three_tiers(per_leaf, up, pods);
    }
  }

  void add_two_tiers(std::uint32_t per_leaf, double uplinks) {
    const std::uint32_t leaves = servers_ / per_leaf * rails_;
    std::vector<std::uint32_t> choices = falling_divisors(uplinks);
    // Spines that are given need not divide the uplinks, and get as many as fit.
    if (const std::uint32_t spines = wishes_.count("spines", 0, 0); spines > 0) {
      const double most = std::min(uplinks / spines, 1.0 * ports_ / leaves);
      choices.insert(choices.begin(), static_cast<std::uint32_t>(std::max(most, 1.0)));
    }
    for (const std::uint32_t links : choices) {
      if (1.0 * leaves * links <= ports_)
        plans_.push_back(plan_of(fmt::format("{}, uplink: {{links: {}}}", size_keys(per_leaf, 0), links)));
    }
  }

  void add_three_tiers(std::uint32_t per_leaf, double uplinks, std::uint32_t pods) {
    const bool is_wanted = !wishes_.names_any({"pods"}) || wishes_.count("pods", 1) == pods * sites_;
    if (!is_wanted || (wishes_.has_rails() && pods * sites_ == 1) || servers_ / pods % rack_ != 0) return;
    const std::uint32_t leaves = servers_ / per_leaf / pods * rails_;
    for (const std::uint32_t links : falling_divisors(uplinks)) {
      const double down = 1.0 * leaves * links;
      const double up = whole_number_of(down / wishes_.ratio("core-oversubscription"));
      if (down + up > ports_) continue;
      for (const std::uint32_t core_links : falling_divisors(up)) {
        if (1.0 * pods * core_links > ports_) continue;
        plans_.push_back(plan_of(fmt::format("{}, uplink: {{links: {}}}, core-link: {{links: {}}}",
                                             size_keys(per_leaf, pods), links, core_links)));
      }
    }
  }

  const Value& scenario_;
  TopologyWishes wishes_;
  std::uint32_t usual_radix_;
  std::uint32_t server_size_;
  std::uint32_t rack_;
  std::uint32_t sites_;
  /// Of one site.
  std::uint32_t servers_;
  std::uint32_t adapters_;
  std::uint32_t rails_;
  /// To one leaf.
  double links_per_server_;
  std::uint32_t planes_ = 1;
  /// The links that a switch can take, in one plane.
  double ports_ = 0;
  std::vector<std::string> plans_;
};

/// A TPU slice is whole cubes of 4 x 4 x 4, or a part of one cube, which has no links round its ends.
std::string grid_plan(const Value& npus) {
  constexpr std::uint32_t cube = 64;
  const std::uint32_t count = npus.count(1, max_npus);
  for (const auto& [chips, sizes] : {std::pair{4U, "2, 2, 1"}, {8U, "2, 2, 2"}, {32U, "2, 4, 4"}}) {
    if (count == chips) return plan_of(fmt::format("type: mesh, sizes: [{}]", sizes));
  }
  if (count % cube != 0)
    throw Misfit(npus, fmt::format("is {}; give 4, 8, 32, or whole cubes of {}", count, cube));
  std::array<std::uint32_t, 3> cubes = {1, 1, count / cube};
  for (const std::uint32_t longest : divisors_of(count / cube)) {
    const std::uint32_t rest = count / cube / longest;
    for (const std::uint32_t middle : divisors_of(rest)) {
      if (longest < cubes[2] && middle <= longest && rest / middle <= middle)
        cubes = {rest / middle, middle, longest};
    }
  }
  return plan_of(fmt::format("sizes: [{}, {}, {}]", cubes[0] * 4, cubes[1] * 4, cubes[2] * 4));
}

}  // namespace

std::vector<std::string> wiring_plans(const Value& scenario, const Value& npus, std::uint32_t usual_radix) {
  const TopologyWishes wishes(scenario);
  if (wishes.is_grid() && wishes.find("sizes") == nullptr) return {grid_plan(npus)};
  if (!wishes.is_clos() || wishes.find("radix") != nullptr) return {plan_of("")};
  const std::uint32_t count = npus.count(1, max_npus);
  if (std::fmod(count, wishes.clos_unit()) != 0) {
    const std::uint32_t sites = wishes.count("sites.count", 1);
    throw Misfit(
        npus,
        fmt::format("is {}; give whole {} of {:.0f}{}", count,
                    wishes.count("rack.servers", 1) > 1 ? "racks" : "servers", wishes.clos_unit() / sites,
                    sites > 1 ? fmt::format(", the same number in each of the {} sites", sites) : ""));
  }
  std::vector<std::string> plans = ClosPlanner(scenario, count, usual_radix).plans();
  if (plans.empty()) {
    throw Misfit(npus,
                 fmt::format("is {}, which does not divide into equal leaves and pods within the switches' "
                             "radix; change it, or the keys that override the preset",
                             count));
  }
  return plans;
}

const std::vector<std::string>& planned_keys() {
  static const std::vector<std::string> keys = {
      "servers", "servers-per-leaf", "npus-per-leaf", "leaves",    "leaves-per-pod", "pods",
      "planes",  "spines",           "uplink",        "core-link", "sizes"};
  return keys;
}

std::uint32_t unit_of_size(const Value& scenario) {
  const TopologyWishes wishes(scenario);
  if (wishes.is_grid() && wishes.find("sizes") == nullptr) return chips_of_a_tpu_host;
  return static_cast<std::uint32_t>(std::min<double>(wishes.clos_unit(), max_npus));
}

}  // namespace orrery
