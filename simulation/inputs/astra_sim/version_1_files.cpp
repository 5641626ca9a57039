#include "simulation/inputs/astra_sim/version_1_files.h"

#include <fmt/core.h>

#include "network/topology/link_keys.h"
#include "simulation/inputs/astra_sim/network_file.h"
#include "support/text/quantities.h"
#include "support/text/text.h"
#include "support/text/text_file.h"
#include "support/text/tokens.h"
#include "support/text/value_builder.h"

namespace orrery {
namespace {

constexpr const char* how_to_convert =
    "write it as a network YAML with the lists 'topology' (Ring, Switch or FullyConnected), 'npus_count', "
    "'bandwidth' and 'latency', which have an entry for each dimension";

/// The keys of a `Hierarchical` topology, each a list with an entry for every dimension.
class HierarchyReader {
 public:
  explicit HierarchyReader(Keys& keys) : keys_(keys) {}

  std::vector<Dimension> read() {
    const Value& shapes = keys_.require("topologies-per-dim");
    check_dimension_count(shapes);
    const Value* count = keys_.find("dimensions-count");
    count_ = static_cast<std::uint32_t>(shapes.items().size());
    if (count != nullptr) count_ = count->count(1, count_);
    list("units-count");
    const std::vector<std::uint32_t> sizes = dimension_sizes().read(keys_.require("units-count"));
    // These only serve its model of cost, and that of HBM.
    for (const char* key : {"dimension-type", "hbm-latency", "hbm-bandwidth"}) keys_.find(key);
    std::vector<Dimension> dimensions;
    for (std::uint32_t i = 0; i < count_; ++i) {
      Dimension& dimension = dimensions.emplace_back();
      dimension.shape = shape_format().read(shapes.items()[i]);
      dimension.size = sizes[i];
      dimension.link = {bandwidth_of(dimension, i), latency_of(dimension, i)};
      if (number_or_zero("hbm-scale", i) > 0)
        keys_.require("hbm-scale").warn("is not modelled, so no message is slowed to the pace of the HBM");
    }
    return dimensions;
  }

 private:
  std::span<const Value> list(const char* key) {
    const Value& values = keys_.require(key);
    if (values.items().size() < count_) {
      values.fail(fmt::format("has {} for {}; give one for each", counted(values.items().size(), "value"),
                              counted(count_, "dimension")));
    }
    return values.items();
  }

  double number_or_zero(const char* key, std::uint32_t i) {
    return keys_.find(key) != nullptr ? list(key)[i].non_negative() : 0;
  }

  /// A message has all the links that lead its way, which on a ring includes those of the other direction.
  double bandwidth_of(const Dimension& dimension, std::uint32_t i) {
    const Value& given = list("links-count")[i];
    std::uint32_t links = given.count(1, INT32_MAX);
    if (dimension.shape == Shape::ring) links -= links % 2;
    if (dimension.shape == Shape::fully_connected && dimension.size > 1) links /= dimension.size - 1;
    if (links == 0) given.fail(fmt::format("is too low to join the NPUs of dimension {}; raise it", i));
    return links * read_astra_sim_bandwidth(list("link-bandwidth")[i]);
  }

  /// The latencies of the two NICs and of a switch are spread over the links of the shortest route.
  double latency_of(const Dimension& dimension, std::uint32_t i) {
    const double link = read_nanoseconds_or_plain(list("link-latency")[i]);
    const double nic = number_or_zero("nic-latency", i);
    const double router = number_or_zero("router-latency", i);
    if (dimension.shape == Shape::switched) return link + nic + router / 2;
    if (dimension.shape == Shape::ring && dimension.size > 3 && nic > 0)
      keys_.require("nic-latency").warn("is charged at every hop of a ring, not once for a message");
    return link + 2 * nic;
  }

  Keys& keys_;
  std::uint32_t count_ = 0;
};

}  // namespace

Value read_system_file(const std::string& path) {
  const std::string text = read_text_file(path);
  Tokens tokens({path, 1}, text);
  const auto is_key = [](std::string_view word) {
    return word.ends_with(':') && is_plain_word(word.substr(0, word.size() - 1));
  };
  if (!is_key(tokens.peek())) return parse_json(text, path);
  ValueBuilder builder(path);
  builder.open(Value::Kind::map, 1);
  while (!tokens.at_end()) {
    const std::string key(tokens.next(""));
    if (!is_key(key))
      tokens.refuse("a key",
                    "in ASTRA-sim 1.0's form, give a key with its colon, a space and one word; or use JSON");
    builder.add_scalar(key.substr(0, key.size() - 1), tokens.place().line);
    if (is_key(tokens.peek()))
      throw InputError(tokens.place(), in_quotes(key) + " has no value; give it one");
    builder.add_scalar(std::string(tokens.next("the value of " + key)), tokens.place().line);
  }
  builder.close();
  return builder.finish();
}

bool is_version_1_network(const Value& file) {
  Keys keys(file);
  return keys.find("topology-name") != nullptr || keys.find("topologies-per-dim") != nullptr ||
         keys.find("num-packages") != nullptr;
}

NetworkDescription read_version_1_network(const Value& file, Warnings& warnings) {
  Keys keys(file);
  const Value* name = keys.find("topology-name");
  // The files of its tutorials have no name.
  if (name == nullptr && keys.find("topologies-per-dim") == nullptr) {
    throw InputError(
        {file.place().file},
        fmt::format("is for the Garnet backend of ASTRA-sim 1.0, whose files are not read; {}, and "
                    "run it with --backend flit",
                    how_to_convert));
  }
  if (name != nullptr && folded(name->text()) != "hierarchical") {
    name->fail(fmt::format("is {}, but of ASTRA-sim 1.0's topologies only 'Hierarchical' is read; {}",
                           in_quotes(name->text()), how_to_convert));
  }
  NetworkDescription network = astra_sim_network(HierarchyReader(keys).read(), keys);
  keys.warn_of_unused(warnings);
  return network;
}

}  // namespace orrery
