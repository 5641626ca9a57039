#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/time.h"
#include "support/error.h"
#include "workload/chakra/node_type.h"
#include "workload/chakra/record_file.h"

namespace orrery {

/// Whose schema a trace follows. LLMServingSim's fork of Chakra inserts a type 4 for processing in memory,
/// which moves compute and all later types up by one, and it holds nanoseconds in `duration_micros`.
enum class Schema : std::uint8_t { chakra, llm_serving_sim };

/// The numeric attributes that Orrery uses.
enum class Attribute : std::uint8_t {
  is_cpu_op,
  comm_type,
  comm_size,
  comm_src,
  comm_dst,
  comm_tag,
  comm_priority,
  num_ops,
  tensor_size,
  stream,
  tid,
  msg_chunk_cnt,
  total_chunk_cnt
};

inline constexpr std::array<std::string_view, 13> attribute_names = {
    "is_cpu_op", "comm_type",   "comm_size", "comm_src", "comm_dst",      "comm_tag",       "comm_priority",
    "num_ops",   "tensor_size", "stream",    "tid",      "msg_chunk_cnt", "total_chunk_cnt"};

/// A node as the file gives it. The string views are valid until the next node is read.
struct TraceNode {
  std::uint64_t id = 0;
  std::string_view name;
  NodeType type = NodeType::invalid;
  std::vector<std::uint64_t> control_parents;
  std::vector<std::uint64_t> data_parents;
  std::uint64_t start_micros = 0;
  std::uint64_t duration_micros = 0;
  /// The encoded `inputs` message.
  std::string_view inputs;
  std::string group;
  /// Bit d is set where `involved_dim` is false.
  std::uint32_t skipped_dimensions = 0;
  /// The encoded string lists of the attributes `inputs` and `outputs`.
  std::string_view tensors_read;
  std::string_view tensors_written;

  std::array<std::int64_t, attribute_names.size()> numbers{};
  std::uint32_t numbers_present = 0;

  [[nodiscard]] bool has(Attribute attribute) const {
    return ((numbers_present >> static_cast<unsigned>(attribute)) & 1) != 0;
  }
  /// 0 if absent.
  [[nodiscard]] std::int64_t number(Attribute attribute) const {
    return has(attribute) ? numbers[static_cast<std::size_t>(attribute)] : 0;
  }
};

/// Reads an MLCommons Chakra execution trace (Sridharan et al., 2023) node by node. The file is a
/// GlobalMetadata message followed by Node messages, decoded here by their protobuf field numbers.
/// Every fault is an InputError.
class TraceReader {
 public:
  explicit TraceReader(const std::string& path, Schema schema = Schema::chakra);

  /// Thrown by `next` under Chakra's schema, once the file has turned out to follow LLMServingSim's.
  struct OtherSchema : InputError {
    using InputError::InputError;
  };

  /// Null at the end of the file.
  const TraceNode* next();

  [[nodiscard]] const std::string& path() const { return file_.path(); }

  /// The functions from here on refer to the node read last.
  [[noreturn]] void fail(const std::string& complaint) const;
  [[nodiscard]] std::uint64_t required(Attribute attribute, std::uint64_t most) const;
  [[nodiscard]] std::uint64_t optional(Attribute attribute, std::uint64_t most) const {
    return node_.has(attribute) ? required(attribute, most) : 0;
  }
  /// The node's recorded duration times `scale`; 1 ns if none was recorded, as in ASTRA-sim.
  [[nodiscard]] Duration recorded_time(double scale = 1) const;
  /// Rounds down to a nanosecond, and fails if the result passes the limit on simulated time.
  [[nodiscard]] Duration checked_time(double nanoseconds) const;
  /// The strings in field 1 of an encoded message of the latest node.
  [[nodiscard]] std::vector<std::string_view> strings_in(std::string_view message) const;

 private:
  void check_header(std::string_view record) const;
  /// Returns the number of the node's type; nothing at the end of the file.
  std::optional<std::uint64_t> read_node();
  std::uint64_t decode_node(std::string_view record);
  /// Whether the latest node has the attributes that this type has in LLMServingSim's schema.
  [[nodiscard]] bool fits_shifted(std::uint64_t type) const;
  [[nodiscard]] bool all_fit_shifted() const;
  void decode_attribute(std::string_view message);

  RecordFile file_;
  Schema schema_;
  bool has_checked_schema_ = false;
  TraceNode node_;
};

}  // namespace orrery
