#include "simulation/checkpoints/record_shares.h"

#include "engine/field_codec.h"
#include "network/backend_registry.h"
#include "network/packet/packet_log.h"
#include "partitions/model.h"

namespace orrery {
namespace {

using field_codec::take;
using field_codec::take_varint;

/// Copies the encoded fields of a block into a string for each rank.
class BlockDivider {
 public:
  BlockDivider(std::string_view block, const Model& model) : model_(model), records_(block) {
    for (std::string_view names = take(records_, take_varint(records_)); !names.empty();)
      names_.push_back(take(names, take_varint(names)));
    name_table_ = block.substr(0, block.size() - records_.size());
  }

  [[nodiscard]] RecordShares divide() const {
    RecordShares shares(model_.ranks().size());
    for (std::string_view rest = records_; !rest.empty();) {
      const Field record = take_field(rest);
      if (record.name == "node") {
        begun(shares.nodes[rank_of_node(record, "owner")]) += record.bytes;
      } else if (record.name == "event") {
        begun(shares.others[rank_of_node(record, "owner")]) += record.bytes;
      } else if (record.name == "sums") {
        begun(shares.others[rank_for_sums_of(model_.ranks(), number_in(record, "owner"))]) += record.bytes;
      } else if (record.name == "records") {
        for (std::string& share : shares.others) begun(share);
        divide_records(record, shares.others);
      }
    }
    return shares;
  }

 private:
  using Shares = std::vector<std::string>;

  struct Field {
    std::uint64_t head;
    std::string_view name;
    std::uint64_t number;
    std::string_view content;
    /// The whole of its encoding.
    std::string_view bytes;
  };

  Field take_field(std::string_view& bytes) const {
    const std::string_view start = bytes;
    const std::uint64_t head = take_varint(bytes);
    const std::uint64_t number = take_varint(bytes);
    if (head / 2 >= names_.size()) field_codec::refuse_misfit();
    const std::string_view content = take(bytes, head % 2 * number);
    return {head, names_[head / 2], number, content, start.substr(0, start.size() - bytes.size())};
  }

  [[nodiscard]] std::uint64_t number_in(const Field& group, std::string_view name) const {
    for (std::string_view rest = group.content; !rest.empty();) {
      if (const Field member = take_field(rest); member.name == name) return member.number;
    }
    field_codec::refuse_misfit();
  }

  [[nodiscard]] int rank_of_node(const Field& group, std::string_view name) const {
    return rank_for_node(model_, number_in(group, name));
  }

  std::string& begun(std::string& share) const { return share.empty() ? share = name_table_ : share; }

  /// Gives every rank `group`, with those of its members that `divide_member` gives that rank.
  template <class Divide>
  void divide_group(const Field& group, Shares& shares, Divide divide_member) const {
    Shares contents(shares.size());
    for (std::string_view rest = group.content; !rest.empty();) divide_member(take_field(rest), contents);
    for (std::size_t rank = 0; rank < shares.size(); ++rank) {
      field_codec::append_varint(shares[rank], group.head);
      field_codec::append_sized(shares[rank], contents[rank]);
    }
  }

  static void give_to_all(const Field& field, Shares& shares) {
    for (std::string& share : shares) share += field.bytes;
  }

  /// Every rank gets a saving rank's records, but of the long lists of a PacketLog only its own nodes'
  /// entries. What a backend from outside has saved is opaque.
  void divide_records(const Field& records, Shares& shares) const {
    const bool is_opaque = find_registered_backend(model_.configuration().network.backend) != nullptr;
    divide_group(records, shares, [&](const Field& part, Shares& parts) {
      if (is_opaque || part.name != "network") return give_to_all(part, parts);
      divide_group(part, parts, [&](const Field& list, Shares& lists) { divide_list(list, lists); });
    });
  }

  void divide_list(const Field& list, Shares& shares) const {
    const std::string_view node_field = PacketLog::node_field_of(list.name);
    if (node_field.empty()) return give_to_all(list, shares);
    divide_group(list, shares, [&](const Field& entry, Shares& entries) {
      entries[rank_of_node(entry, node_field)] += entry.bytes;
    });
  }

  const Model& model_;
  std::string_view name_table_;
  std::vector<std::string_view> names_;
  std::string_view records_;
};

}  // namespace

int rank_for_node(const Model& model, std::uint64_t node) {
  if (node >= model.topology().node_count()) field_codec::refuse_misfit();
  return model.ownership().rank_of(static_cast<NodeId>(node));
}

RecordShares share_out(std::string_view block, const Model& model) {
  return BlockDivider(block, model).divide();
}

}  // namespace orrery
