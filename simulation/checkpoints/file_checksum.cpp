#include "simulation/checkpoints/file_checksum.h"

#include <zlib.h>

#include <algorithm>
#include <filesystem>
#include <fstream>

namespace orrery {
namespace {

std::optional<std::uint32_t> checksum_of_part(const std::string& path, std::uint64_t start,
                                              std::uint64_t size) {
  std::ifstream stream(path, std::ios::binary);
  stream.seekg(static_cast<std::streamoff>(start));
  std::string buffer(std::min<std::uint64_t>(size, 1 << 20), '\0');
  std::uint32_t checksum = 0;
  for (std::uint64_t left = size; left > 0; left -= stream.gcount()) {
    if (!stream.read(buffer.data(),
                     static_cast<std::streamsize>(std::min<std::uint64_t>(left, buffer.size()))))
      return std::nullopt;
    checksum = checksum_of(std::string_view(buffer).substr(0, stream.gcount()), checksum);
  }
  return checksum;
}

}  // namespace

std::uint32_t checksum_of(std::string_view bytes, std::uint32_t of_those_before) {
  const void* data = bytes.data();
  return static_cast<std::uint32_t>(crc32_z(of_those_before, static_cast<const Bytef*>(data), bytes.size()));
}

std::uint32_t checksum_term(std::uint32_t of_part, std::uint64_t bytes_after) {
  return static_cast<std::uint32_t>(crc32_combine(of_part, 0, static_cast<z_off_t>(bytes_after)));
}

std::optional<std::uint32_t> checksum_of_file(const std::string& path) {
  std::error_code unknown;
  const std::uint64_t size = std::filesystem::file_size(path, unknown);
  return unknown ? std::nullopt : checksum_of_part(path, 0, size);
}

std::optional<std::uint32_t> checksum_in_parts(const Ranks& ranks, const std::string& path,
                                               std::uint64_t size) {
  const std::uint64_t part = size / ranks.size() + 1;
  const std::uint64_t start = std::min(size, part * ranks.rank());
  const std::uint64_t end = std::min(size, start + part);
  const std::optional<std::uint32_t> own = checksum_of_part(path, start, end - start);
  if (ranks.any(!own)) return std::nullopt;
  return static_cast<std::uint32_t>(ranks.exclusive_or(checksum_term(own.value_or(0), size - end)));
}

}  // namespace orrery
