#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "engine/sync/ranks.h"
#include "support/pending_file.h"

namespace orrery {

/// A file that all ranks write at once, and that ends with the CRC-32 of the rest. An earlier file at the
/// path stays intact until `commit`. Every function is collective.
///
/// Hosts need not share a file system: the file is the root's, and a rank that cannot see it sends its bytes
/// there.
class JointFile {
 public:
  enum class Writers : std::uint8_t { all_that_see_it, root };

  JointFile(const Ranks& ranks, const std::string& path, Writers writers);
  ~JointFile();
  JointFile(const JointFile&) = delete;
  JointFile& operator=(const JointFile&) = delete;

  /// Adds every rank's bytes, in rank order. Returns whether any rank had some.
  bool append(std::string_view bytes);
  /// Returns false, and replaces nothing, if several ranks wrote and the file does not read back as written.
  [[nodiscard]] bool commit();

 private:
  void write_at(std::uint64_t position, std::string_view bytes);
  void flush_and_close();

  Ranks ranks_;
  std::string target_;
  /// Only on the root.
  std::optional<PendingFile> pending_;
  std::string pending_path_;
  /// Negative if this rank does not write.
  int descriptor_ = -1;
  bool has_several_writers_ = false;
  std::uint64_t size_ = 0;
  /// This rank's term of the checksum of the first `size_` bytes.
  std::uint32_t checksum_ = 0;
  int error_number_ = 0;
};

}  // namespace orrery
