#include "workload/chakra/trace_reader.h"

#include <fmt/core.h>

#include <cmath>
#include <protozero/pbf_reader.hpp>
#include <utility>

#include "support/error.h"
#include "support/text/text.h"
#include "support/units.h"

namespace orrery {
namespace {

using protozero::pbf_reader;
using protozero::tag_and_type;

constexpr auto varint = protozero::pbf_wire_type::varint;
constexpr auto delimited = protozero::pbf_wire_type::length_delimited;
constexpr auto fixed32 = protozero::pbf_wire_type::fixed32;
constexpr auto fixed64 = protozero::pbf_wire_type::fixed64;

/// LLMServingSim's type for processing in memory, which is run as compute.
constexpr std::uint64_t in_memory_type = 4;

/// A node of such a type cannot fit both schemas. One of type 6 can, since sends and receives may name both
/// ends.
bool is_telltale(std::uint64_t type) { return type == 5 || type == 7 || type == 8; }

const char* const damaged = "has a record that is not valid protobuf; check that it is a whole Chakra trace";

pbf_reader reader_of(std::string_view message) { return {message.data(), message.size()}; }

std::string_view view_of(pbf_reader& field) {
  const protozero::data_view view = field.get_view();
  return {view.data(), view.size()};
}

/// Calls `take` with each value of a repeated integer field, packed or not.
template <class Take>
void for_each_integer(pbf_reader& field, Take take) {
  if (field.wire_type() == varint) return take(field.get_uint64());
  if (field.wire_type() != delimited) throw protozero::unknown_pbf_wire_type_exception();
  for (const std::uint64_t value : field.get_packed_uint64()) take(value);
}

std::optional<std::int64_t> whole(std::optional<double> real) {
  if (!real || !(std::abs(*real) < 0x1p63)) return std::nullopt;
  return static_cast<std::int64_t>(*real);
}

/// Consumes an attribute's value of any protobuf type, and returns it as an integer if it is a
/// number.
std::optional<std::int64_t> number_in(pbf_reader& field) {
  switch (field.tag_and_type()) {
    case tag_and_type(3, fixed64):
      return whole(field.get_double());
    case tag_and_type(5, fixed32):
      return whole(field.get_float());
    case tag_and_type(7, varint):
    case tag_and_type(9, varint):
    case tag_and_type(11, varint):
    case tag_and_type(13, varint):
    case tag_and_type(27, varint):
      return field.get_int64();
    case tag_and_type(15, varint):
    case tag_and_type(17, varint):
      return field.get_sint64();
    case tag_and_type(19, fixed32):
      return field.get_fixed32();
    case tag_and_type(23, fixed32):
      return field.get_sfixed32();
    case tag_and_type(21, fixed64):
    case tag_and_type(25, fixed64):
      return field.get_sfixed64();
    case tag_and_type(29, delimited):
      return whole(parse_number(view_of(field)));
    default:
      field.skip();
      return std::nullopt;
  }
}

std::uint32_t false_bits(pbf_reader& field) {
  if (field.wire_type() != delimited) return number_in(field).value_or(1) == 0 ? 1 : 0;
  std::uint32_t bits = 0;
  std::uint32_t bit = 1;
  for (pbf_reader list = field.get_message(); list.next(1);) {
    for_each_integer(list, [&](std::uint64_t involved) {
      if (involved == 0) bits |= bit;
      bit <<= 1;
    });
  }
  return bits;
}

std::string text_in(pbf_reader& field) {
  if (field.wire_type() == delimited) return std::string(view_of(field));
  const std::optional<std::int64_t> number = number_in(field);
  return number ? std::to_string(*number) : std::string();
}

}  // namespace

TraceReader::TraceReader(const std::string& path, Schema schema) : file_(path), schema_(schema) {
  if (const std::optional<std::string_view> header = file_.next()) check_header(*header);
}

void TraceReader::check_header(std::string_view record) const {
  bool is_node = false;
  try {
    for (pbf_reader field = reader_of(record); field.next(); field.skip()) {
      is_node = is_node || (field.wire_type() == varint && field.tag() <= 3);
    }
  } catch (const protozero::exception&) {
    file_.fail(damaged);
  }
  if (is_node) {
    file_.fail(
        "starts with a node instead of the global metadata, as traces in Chakra's old 2023 schema do; that "
        "schema is not supported, so generate the trace again with a current Chakra");
  }
}

const TraceNode* TraceReader::next() {
  const std::optional<std::uint64_t> number = read_node();
  if (!number) return nullptr;
  std::uint64_t type = *number;
  if (schema_ == Schema::llm_serving_sim) {
    if (type > in_memory_type) --type;
  } else if (is_telltale(type) && fits_shifted(type) && !std::exchange(has_checked_schema_, true) &&
             all_fit_shifted()) {
    throw OtherSchema({path()},
                      "has the numbering of LLMServingSim's fork of Chakra; write it with Chakra's own");
  }
  if (type > static_cast<std::uint64_t>(NodeType::collective)) {
    fail(fmt::format("has the unknown type {}, perhaps in the numbering of a fork; Chakra's types are 0 to 7",
                     *number));
  }
  node_.type = static_cast<NodeType>(type);
  return &node_;
}

bool TraceReader::fits_shifted(std::uint64_t type) const {
  // Its converter gives a message both ends, and a `comm_type` that means nothing.
  const bool has_both_ends = node_.has(Attribute::comm_src) && node_.has(Attribute::comm_dst);
  const bool is_message =
      node_.has(Attribute::comm_size) && (has_both_ends || !node_.has(Attribute::comm_type));
  switch (type) {
    case in_memory_type:
      return node_.has(Attribute::tensor_size) && !node_.has(Attribute::num_ops);
    case 5:
      return !node_.has(Attribute::comm_size) && !node_.has(Attribute::comm_dst);
    case 6:
      return is_message && node_.has(Attribute::comm_dst);
    case 7:
      return is_message && node_.has(Attribute::comm_src);
    case 8:
      return node_.has(Attribute::comm_type);
    default:
      return type < in_memory_type;
  }
}

bool TraceReader::all_fit_shifted() const {
  TraceReader again(path());
  // Type 5 without work may just be a send that lacks its attributes, and type 7 a collective with spare
  // ones.
  bool has_evidence = false;
  while (const std::optional<std::uint64_t> type = again.read_node()) {
    if (!again.fits_shifted(*type)) return false;
    const bool has_work = again.node_.duration_micros > 0 || again.node_.has(Attribute::num_ops);
    has_evidence = has_evidence || *type == 8 || (*type == 5 && has_work) ||
                   (*type == 7 && !again.node_.has(Attribute::comm_type));
  }
  return has_evidence;
}

std::optional<std::uint64_t> TraceReader::read_node() {
  const std::optional<std::string_view> record = file_.next();
  if (!record) return std::nullopt;
  node_.id = node_.start_micros = node_.duration_micros = 0;
  node_.name = node_.inputs = node_.tensors_read = node_.tensors_written = {};
  node_.type = NodeType::invalid;
  node_.control_parents.clear();
  node_.data_parents.clear();
  node_.group.clear();
  node_.skipped_dimensions = node_.numbers_present = 0;
  try {
    return decode_node(*record);
  } catch (const protozero::exception&) {
    file_.fail(damaged);
  }
}

std::uint64_t TraceReader::decode_node(std::string_view record) {
  std::uint64_t type = 0;
  for (pbf_reader field = reader_of(record); field.next();) {
    switch (field.tag_and_type()) {
      case tag_and_type(1, varint):
        node_.id = field.get_uint64();
        break;
      case tag_and_type(2, delimited):
        node_.name = view_of(field);
        break;
      case tag_and_type(3, varint):
        type = field.get_uint64();
        break;
      case tag_and_type(4, varint):
      case tag_and_type(4, delimited):
        for_each_integer(field, [&](std::uint64_t id) { node_.control_parents.push_back(id); });
        break;
      case tag_and_type(5, varint):
      case tag_and_type(5, delimited):
        for_each_integer(field, [&](std::uint64_t id) { node_.data_parents.push_back(id); });
        break;
      case tag_and_type(6, varint):
        node_.start_micros = field.get_uint64();
        break;
      case tag_and_type(7, varint):
        node_.duration_micros = field.get_uint64();
        break;
      case tag_and_type(8, delimited):
        node_.inputs = view_of(field);
        break;
      case tag_and_type(10, delimited):
        decode_attribute(view_of(field));
        break;
      default:
        if (field.tag() <= 7) file_.fail(damaged);
        field.skip();
    }
  }
  return type;
}

void TraceReader::decode_attribute(std::string_view message) {
  pbf_reader named = reader_of(message);
  if (!named.next(1, delimited)) return;
  const std::string_view name = view_of(named);
  std::size_t number = 0;
  while (number < attribute_names.size() && attribute_names[number] != name) ++number;
  const bool is_number = number < attribute_names.size();
  if (!is_number && name != "pg_name" && name != "involved_dim" && name != "inputs" && name != "outputs")
    return;

  for (pbf_reader field = reader_of(message); field.next();) {
    if (field.tag() <= 2) {
      field.skip();
    } else if (is_number) {
      const std::optional<std::int64_t> value = number_in(field);
      if (!value) fail(fmt::format("has a {} that is not a number; give an integer", name));
      node_.numbers[number] = *value;
      node_.numbers_present |= 1U << number;
    } else if (name == "pg_name") {
      node_.group = text_in(field);
    } else if (name == "involved_dim") {
      node_.skipped_dimensions = false_bits(field);
    } else if (field.tag_and_type() == tag_and_type(30, delimited)) {
      (name == "inputs" ? node_.tensors_read : node_.tensors_written) = view_of(field);
    } else {
      number_in(field);
    }
  }
}

std::vector<std::string_view> TraceReader::strings_in(std::string_view message) const {
  std::vector<std::string_view> strings;
  try {
    for (pbf_reader field = reader_of(message); field.next(1, delimited);) strings.push_back(view_of(field));
  } catch (const protozero::exception&) {
    file_.fail(damaged);
  }
  return strings;
}

std::uint64_t TraceReader::required(Attribute attribute, std::uint64_t most) const {
  const std::string_view name = attribute_names[static_cast<std::size_t>(attribute)];
  if (!node_.has(attribute)) {
    fail(fmt::format(
        "lacks the attribute {}, which its type {} needs; add it, or if a fork of Chakra wrote the "
        "trace, convert its numbering of types",
        name, static_cast<int>(node_.type)));
  }
  const std::int64_t value = node_.number(attribute);
  if (static_cast<std::uint64_t>(value) > most)
    fail(fmt::format("has {} {}; give 0 to {}", name, value, most));
  return static_cast<std::uint64_t>(value);
}

Duration TraceReader::recorded_time(double scale) const {
  if (node_.duration_micros == 0) return Duration::from_ns(1);
  const double unit_ns = schema_ == Schema::chakra ? 1000 : 1;
  return checked_time(static_cast<double>(node_.duration_micros) * unit_ns * scale);
}

Duration TraceReader::checked_time(double nanoseconds) const {
  constexpr double longest_ns = 9e15;
  if (!(nanoseconds < longest_ns)) {
    fail(fmt::format("takes {}, past the limit on simulated time; check its units",
                     format_nanoseconds(nanoseconds)));
  }
  return Duration::floor_ns(nanoseconds);
}

void TraceReader::fail(const std::string& complaint) const {
  const std::string name = node_.name.empty() ? "" : " (" + in_quotes(node_.name) + ")";
  throw InputError({path()}, fmt::format("node {}{} {}", node_.id, name, complaint));
}

}  // namespace orrery
