#include "simulation/checkpoints/checkpoint_file.h"

#include <fmt/core.h>

#include <array>
#include <bit>
#include <filesystem>
#include <optional>

#include "simulation/checkpoints/old_formats.h"
#include "support/error.h"
#include "support/text/text.h"

namespace orrery {
namespace {

constexpr std::string_view signature = "Orrery checkpoint, format ";

std::string with_length(std::string_view block) {
  const auto length = std::bit_cast<std::array<char, sizeof(std::uint64_t)>>(std::uint64_t{block.size()});
  return std::string(length.begin(), length.end()).append(block);
}

}  // namespace

void CheckpointHeader::transfer(StateArchive& archive) {
  archive.group("inputs", [&] {
    archive.field("scenario", inputs.scenario)
        .field("workload", inputs.workload)
        .field("system", inputs.system)
        .field("network", inputs.network)
        .field("logical_topology", inputs.logical_topology)
        .field("network_topology", inputs.network_topology)
        .field("groups", inputs.groups)
        .field("remote_memory", inputs.remote_memory)
        .field("same_trace", inputs.same_trace)
        .field("backend", inputs.backend)
        .field("queues_per_dimension", inputs.queues_per_dimension)
        .field("rendezvous", inputs.rendezvous)
        .field("injection_scale", inputs.injection_scale)
        .field("compute_scale", inputs.compute_scale)
        .field("communication_scale", inputs.communication_scale)
        .field("settings", inputs.settings)
        .field("traced_npus", inputs.traced_npus)
        .field("passes", inputs.passes)
        .field("dialect", inputs.dialect)
        .field("preset_keys", inputs.preset_keys)
        .field("software_keys", inputs.software_keys);
    archive.group_if(inputs.seed.has_value(), "seed",
                     [&] { inputs.seed = archive.pass("value", inputs.seed.value_or(0)); });
  });
  archive.field("directory", directory)
      .field("output", output)
      .field("time", time)
      .field("serial", serial)
      .field("admits_in_fixed_order", admits_in_fixed_order)
      .field("allows_for_faster_links", allows_for_faster_links)
      .field("format", format)
      .field("first_format", first_format)
      .field("has_fronts_and_traffic", has_fronts_and_traffic);
  archive.map("input_checksums", input_checksums);
}

std::string bytes_of(CheckpointHeader header) {
  StateArchive archive;
  return archive.field("header", header).take_bytes();
}

CheckpointHeader header_from(const std::string& bytes) {
  return StateArchive(bytes).pass("header", CheckpointHeader());
}

bool write_checkpoint_file(const Ranks& ranks, const std::string& path, JointFile::Writers writers,
                           const CheckpointHeader& header, const std::function<std::string()>& next_block) {
  JointFile file(ranks, path, writers);
  const std::string line = fmt::format("{}{}\n", signature, checkpoint_format_version);
  file.append(ranks.is_root() ? line + with_length(bytes_of(header)) : "");
  for (bool has_more = true; has_more;) {
    std::string block;
    ranks.agree([&] { block = next_block(); });
    has_more = file.append(block.empty() ? "" : with_length(block));
  }
  file.append(ranks.is_root() ? with_length("") : "");
  return file.commit();
}

CheckpointReader::CheckpointReader(const std::string& path) : path_(path) {
  stream_.rdbuf()->pubsetbuf(nullptr, 0);
  std::error_code unknown;
  if (std::filesystem::is_regular_file(path, unknown)) stream_.open(path, std::ios::binary);
  if (!stream_.is_open())
    throw InputError({path}, "cannot be read; check the path, which every host must see");
  std::array<char, 64> line{};
  stream_.getline(line.data(), line.size());
  const std::string_view first_line = line.data();
  const std::optional<double> format =
      first_line.starts_with(signature) ? parse_number(first_line.substr(signature.size())) : std::nullopt;
  if (!format) throw InputError({path}, "is not a checkpoint; give the file that --checkpoint named");
  if (*format > checkpoint_format_version) {
    throw InputError({path},
                     fmt::format("has format {}, which is newer than this release's {}; use a later release",
                                 *format, checkpoint_format_version));
  }
  has_named_fields_ = *format >= StateArchive::first_named_format;
  end_of_line_ = stream_.gcount();
  stream_.clear();
  checked_size_ = static_cast<std::uint64_t>(stream_.seekg(0, std::ios::end).tellg()) - sizeof(std::uint32_t);
}

void CheckpointReader::read(std::uint64_t position, char* bytes, std::uint64_t size) {
  stream_.seekg(static_cast<std::streamoff>(position));
  if (!stream_.read(bytes, static_cast<std::streamsize>(size))) refuse_change();
}

template <class Number>
Number CheckpointReader::number_at(std::uint64_t position) {
  std::array<char, sizeof(Number)> bytes{};
  read(position, bytes.data(), bytes.size());
  return std::bit_cast<Number>(bytes);
}

std::uint32_t CheckpointReader::stored_checksum() { return number_at<std::uint32_t>(checked_size_); }

BlockPlace CheckpointReader::block_after(std::uint64_t position) {
  const BlockPlace place{position + sizeof(std::uint64_t), number_at<std::uint64_t>(position)};
  if (place.size > checked_size_) refuse_change();
  return place;
}

CheckpointHeader CheckpointReader::header() {
  const std::string bytes = block(block_after(end_of_line_));
  return has_named_fields_ ? header_from(bytes) : read_old_header(bytes);
}

std::vector<BlockPlace> CheckpointReader::find_blocks() {
  std::vector<BlockPlace> places;
  for (BlockPlace place = block_after(end_of_line_);;) {
    place = block_after(place.start + place.size);
    if (place.size == 0) return places;
    places.push_back(place);
  }
}

std::string CheckpointReader::block(const BlockPlace& place) {
  std::string bytes(place.size, '\0');
  read(place.start, bytes.data(), bytes.size());
  return bytes;
}

void CheckpointReader::refuse_change() const {
  throw InputError({path_}, "changed while it was read; stop the run that writes it first");
}

}  // namespace orrery
