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
    checksum = extend_checksum(checksum, buffer.data(), stream.gcount());
  }
  return checksum;
}

}  // namespace

std::uint32_t extend_checksum(std::uint32_t checksum, const void* data, std::size_t size) {
  return static_cast<std::uint32_t>(crc32_z(checksum, static_cast<const Bytef*>(data), size));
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
  // A CRC is linear: that of the whole is the exclusive or of the parts', each moved past the bytes after it.
  const uLong moved = crc32_combine(own.value_or(0), 0, static_cast<z_off_t>(size - end));
  return static_cast<std::uint32_t>(ranks.exclusive_or(static_cast<std::int64_t>(moved)));
}

}  // namespace orrery
