#include "network/topology/clos/clos_keys.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "network/topology/clos/clos_part_keys.h"
#include "network/topology/clos/htsim_file.h"
#include "network/topology/link_keys.h"
#include "support/text/misfit.h"
#include "support/text/quantities.h"

namespace orrery {
namespace {

double read_oversubscription(const Value& value) {
  const double ratio = read_ratio(value);
  if (ratio < 1 && value.text().find(':') != std::string::npos) {
    value.warn(
        fmt::format("is {0}, which gives the links above {1:.3g} times the capacity of those below; write "
                    "{1:.3g}:1 for thin uplinks, or {2:.3g} to keep this",
                    value.text(), 1 / ratio, ratio));
  }
  return ratio;
}

/// The keys of one tier, spines or cores, and of the uplinks to it. Any two of the number of
/// switches, the uplink bandwidth and the oversubscription ratio determine the third.
struct Tier {
  const char* switches_key;
  const char* links_key;
  const char* ratio_key;
  /// The name of a switch in the tier below, for the help text.
  std::string below;
  /// The number of this tier's switches that each switch below is connected to.
  std::uint32_t& switches;
  Bundle& links;
  double oversubscription = 1;

  KeyTable keys(const std::function<LinkSpec()>& usual, const std::function<bool()>& exists,
                std::uint32_t least) {
    return {
        Key(switches_key, switches, as::count(least, max_npus),
            Default::is("enough for the oversubscription"),
            "Switches above that each " + below + " is joined to")
            .only_if(exists),
        Key(links_key,
            link_keys(links.link, usual).add(parallel_links_key(links.count, "To each of those switches")),
            Default::is("like the links below"), "The links up from a " + below)
            .only_if(exists),
        Key(ratio_key, oversubscription, Format<double>{"a ratio", read_oversubscription}, "1",
            "A " + below + "'s capacity down over its capacity up, such as `3:1`. It sets the bandwidth up")
            .only_if(exists)};
  }

  void settle(Keys& keys, double capacity_below, std::uint32_t switches_below, std::uint32_t least) {
    const Value* count = keys.find(switches_key);
    const Value* link_map = keys.find(links_key);
    const Value* ratio = keys.find(ratio_key);
    if (count != nullptr && ratio != nullptr && link_map != nullptr &&
        Keys(*link_map).find("bandwidth") != nullptr) {
      ratio->fail(fmt::format("follows from '{}' and the bandwidth of '{}'; leave one of the three out",
                              switches_key, links_key));
    }
    constexpr double rounding_slack = 1e-9;
    const double capacity_above = capacity_below / oversubscription;
    const double needed = count != nullptr
                              ? count->count(ratio != nullptr ? 1 : least, max_npus)
                              : std::max(1.0, std::ceil(capacity_above / links.capacity() - rounding_slack));
    if (needed * links.count * switches_below > static_cast<double>(max_links)) {
      keys.require("type").fail(
          fmt::format("has more than the limit of {} links with these sizes; make it smaller", max_links));
    }
    if (ratio != nullptr) links.link.bytes_per_ns = capacity_above / needed / links.count;
    switches = static_cast<std::uint32_t>(needed);
  }
};

/// The keys that the leaf-spine, fat-tree and rail-optimised types share.
class ClosDesign : public TopologyDesign {
 public:
  [[nodiscard]] std::unique_ptr<Topology> build(std::string_view /*routing*/) const final {
    return std::make_unique<ClosTopology>(shape);
  }

  void for_each_link(const LinkVisitor& visit) final {
    const auto visit_if = [&](bool exists, LinkSpec& link, bool is_scale_up) {
      if (exists) visit(link, is_scale_up);
    };
    visit_if(shape.has_servers(), shape.scale_up, true);
    visit_if(shape.has_two_scale_up_tiers(), shape.rack.uplink, true);
    visit_if(shape.has_adapters(), shape.pcie, false);
    for (Bundle* links : {&shape.npu_links, &shape.leaf_links, &shape.spine_links, &shape.sites.uplinks,
                          &shape.sites.long_links})
      visit_if(links->link.bytes_per_ns > 0, links->link, false);
  }

  bool remove_oversubscription() final {
    const double of_leaf = shape.npu_links.capacity(shape.adapters_per_leaf());
    const bool has_raised_leaves =
        raise_to_carry(shape.leaf_links.link, shape.spines_per_pod * shape.leaf_links.count, of_leaf);
    return raise_to_carry(shape.spine_links.link, shape.cores_per_spine * shape.spine_links.count,
                          of_leaf * shape.leaves_per_pod / std::max(shape.spines_per_pod, 1U)) ||
           has_raised_leaves;
  }

  ClosShape shape;

 protected:
  Key factor_key(std::string name, std::uint32_t& count, std::string meaning) const {
    const auto npus = [this] {
      return std::uint64_t{shape.pods} * shape.leaves_per_pod * shape.npus_per_leaf;
    };
    return npu_factor_key(std::move(name), count, npus, std::move(meaning));
  }

  Key scale_up_key(Default fallback) {
    return {"scale-up", scale_up_keys(shape), std::move(fallback),
            "The links from NPUs to their server's switch"};
  }

  /// The optional keys for servers with a scale-up switch. All NPUs of such a server are under one
  /// leaf.
  KeyTable server_keys() {
    KeyTable table = {Key("npus-per-server", shape.server_size,
                          as::divisor_of([this] { return shape.npus_per_leaf; }, "NPUs of a leaf"),
                          Default::is("no servers"), "NPUs that share a scale-up switch")
                          .then([this](const Value& size) {
                            if (shape.server_size == 1)
                              size.fail("is 1; give 2 or more, or leave it and 'scale-up' out");
                          }),
                      scale_up_key(Default::is("no servers"))};
    return table.finish([](Keys& keys) {
      if (keys.find("scale-up") != nullptr) keys.require("npus-per-server");
      if (keys.find("npus-per-server") != nullptr) keys.require("scale-up");
    });
  }

  KeyTable npu_link_keys() {
    const auto most = [this] {
      return static_cast<std::uint32_t>(
          std::min<std::uint64_t>(max_parallel_links, max_links / shape.npus_per_leaf));
    };
    return link_keys(shape.npu_links.link)
        .add(Key("links-per-npu", shape.npu_links.count,
                 as::count(1, most, std::to_string(max_parallel_links)), "1",
                 "Parallel links from an NPU to its leaf"))
        .add(adapter_and_rack_keys(shape));
  }

  /// Add this last, since the parts must fit the tiers.
  KeyTable fitting_of_parts() {
    return KeyTable().finish([this](Keys& keys) { fit_parts(shape, keys); });
  }

  /// The keys of the spine tier. A rail-optimised fabric with one leaf on each rail may have no
  /// spines.
  KeyTable spine_keys(bool has_rails) {
    return spines_.keys([this] { return shape.npu_links.link; }, {}, has_rails ? 0 : 1)
        .finish([this, has_rails](Keys& keys) {
          const std::uint32_t leaves = shape.leaves_per_pod * shape.pods;
          spines_.settle(keys, shape.npu_links.capacity(shape.adapters_per_leaf()), leaves,
                         has_rails && leaves == shape.rails() * shape.sites.count && shape.pods == 1 ? 0 : 1);
        });
  }

  KeyTable core_keys(const std::function<bool()>& exist) {
    const auto usual = [this] {
      return LinkSpec{shape.npu_links.link.bytes_per_ns, shape.leaf_links.link.latency_ns};
    };
    return cores_.keys(usual, exist, 1).finish([this, exist](Keys& keys) {
      if (exist())
        return cores_.settle(keys, shape.leaf_links.capacity(shape.leaves_per_pod),
                             shape.spines_per_pod * shape.pods, 1);
      shape.spine_links = {};
    });
  }

 private:
  Tier spines_{"spines", "uplink", "oversubscription", "leaf", shape.spines_per_pod, shape.leaf_links};
  Tier cores_{"cores-per-spine", "core-link",           "core-oversubscription",
              "spine",           shape.cores_per_spine, shape.spine_links};
};

/// The scenario keys of a two-tier leaf-spine.
class LeafSpineDesign final : public ClosDesign {
 public:
  KeyTable keys() override {
    KeyTable table = {factor_key("leaves", shape.leaves_per_pod, "Leaf switches"),
                      factor_key("npus-per-leaf", shape.npus_per_leaf, "NPUs under each")};
    return table.add(server_keys())
        .add(npu_link_keys())
        .add(spine_keys(false))
        .add(sites_key(shape.sites))
        .add(fitting_of_parts());
  }
};

/// The scenario keys of a three-tier fat-tree, which is sized by its switch radix or tier by tier.
class FatTreeDesign final : public ClosDesign {
 public:
  KeyTable keys() override {
    const auto lacks_radix = [this] { return radix_ == 0; };
    KeyTable table = {
        Key("radix", radix_, as::count(2, max_npus), Default::is("none"),
            "The ports of every switch, in place of the next three keys")
            .then([this](const Value& radix) { follow_radix(radix); }),
        factor_key("pods", shape.pods, "Pods, each with spines of its own").only_if(lacks_radix),
        factor_key("leaves-per-pod", shape.leaves_per_pod, "Leaf switches in each").only_if(lacks_radix),
        factor_key("npus-per-leaf", shape.npus_per_leaf, "NPUs under each leaf").only_if(lacks_radix)};
    table.add(server_keys()).add(npu_link_keys()).add(spine_keys(false));
    return table.add(core_keys([] { return true; })).add(sites_key(shape.sites)).add(fitting_of_parts());
  }

 private:
  /// The k-ary fat-tree of Al-Fares et al. (SIGCOMM 2008).
  void follow_radix(const Value& given) {
    if (radix_ % 2 != 0) throw Misfit(given, "is odd; give the even number of ports of each switch");
    shape.pods = radix_;
    shape.leaves_per_pod = shape.npus_per_leaf = radix_ / 2;
    std::uint64_t npus = radix_;
    for (const std::uint32_t factor : {shape.leaves_per_pod, shape.npus_per_leaf})
      check_npu_limit(npus *= factor, given);
  }

  std::uint32_t radix_ = 0;
};

/// The scenario keys of a rail-optimised fabric.
class RailsDesign final : public ClosDesign {
 public:
  RailsDesign() { shape.has_rails = true; }

  KeyTable keys() override {
    const auto npus = [this] { return std::uint64_t{servers_} * shape.server_size; };
    const auto leaves_per_rail = [this] { return servers_ / shape.npus_per_leaf; };
    KeyTable table = {
        npu_factor_key("servers", servers_, npus, "Servers"),
        Key("npus-per-server", shape.server_size, as::count(1, max_npus), Default::required(),
            "NPUs in each, and so the rails, unless they share adapters")
            .then([this, npus](const Value& size) {
              check_npu_limit(npus(), size);
              if (shape.server_size == 1) size.fail("is 1; give 2 or more, or use the type leaf-spine");
            }),
        sites_key(shape.sites),
        Key("servers-per-leaf", shape.npus_per_leaf, as::divisor_of([this] { return servers_; }, "servers"),
            Default::is("all of a site"), "Servers that have an NPU under one leaf")
            .otherwise([this] { shape.npus_per_leaf = servers_ / std::gcd(servers_, shape.sites.count); }),
        Key("pods", shape.pods, as::divisor_of(leaves_per_rail, "leaves of each rail"), "1",
            "Above 1, cores join the pods")};
    table.finish([this, leaves_per_rail](Keys& keys) {
      if (servers_ % shape.sites.count != 0) {
        throw Misfit(Keys(keys.require("sites")).require("count"),
                     fmt::format("is {}; give a number of sites that divides the {} servers",
                                 shape.sites.count, servers_));
      }
      shape.leaves_per_pod = leaves_per_rail() / shape.pods * shape.rails();
    });
    table.add(npu_link_keys())
        .add(scale_up_key(Default::required()))
        .add(spine_keys(true))
        .add(core_keys([this] { return shape.pods > 1; }));
    table.add(Key("cross-rail", shape.changes_rail_in_server,
                  as::choice<bool>({{"spines", false}, {"scale-up", true}}),
                  Default::is("`spines`, if there are any"), "Where traffic for another rail changes to it"));
    return table.also(shape.leaves_per_pod).add(fitting_of_parts()).finish([this](Keys& keys) {
      if (shape.spines_per_pod > 0) return;
      if (const Value* way = keys.find("cross-rail"); way != nullptr && !shape.changes_rail_in_server)
        way->fail("is spines, but there are none; give scale-up");
      shape.changes_rail_in_server = true;
    });
  }

 private:
  std::uint32_t servers_ = 1;
};

/// A leaf-spine or a fat-tree from one of htsim's files.
class HtsimDesign final : public ClosDesign {
 public:
  KeyTable keys() override {
    return KeyTable{Key("file", path_, Format<std::string>{"a path", locate_file}, Default::required(),
                        "In [htsim's `.topo` format](htsim.md#topologies)")
                        .then([this](const Value& /*given*/) { shape = read_htsim_topology(path_); })}
        .also(shape.npus_per_leaf, shape.leaves_per_pod, shape.spines_per_pod, shape.pods,
              shape.cores_per_spine, shape.npu_links.link, shape.leaf_links.link, shape.leaf_links.count,
              shape.spine_links.link, shape.spine_links.count);
  }

 private:
  std::string path_;
};

}  // namespace

TopologyType leaf_spine_type() { return {"leaf-spine", std::make_unique<LeafSpineDesign>}; }
TopologyType fat_tree_type() { return {"fat-tree", std::make_unique<FatTreeDesign>}; }
TopologyType htsim_type() { return {"htsim", std::make_unique<HtsimDesign>}; }
TopologyType rails_type(std::string name) { return {std::move(name), std::make_unique<RailsDesign>}; }

TopologyDescription describe_leaf_spine(const ClosShape& shape) {
  const auto design = std::make_shared<LeafSpineDesign>();
  design->shape = shape;
  return {leaf_spine_type().name, design};
}

}  // namespace orrery
