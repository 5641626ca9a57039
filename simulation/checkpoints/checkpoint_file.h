#pragma once

// The layout of a checkpoint file: a text line that names the format version, a sequence of blocks,
// and a CRC-32 of everything before it. A block is a length and a StateArchive. The first block is
// the header, the following ones hold records, and an empty block ends the sequence.

#include <cstdint>
#include <fstream>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "engine/state_archive.h"
#include "simulation/checkpoints/joint_file.h"
#include "simulation/inputs/inputs.h"
#include "support/fields.h"

namespace orrery {

inline constexpr int checkpoint_format_version = StateArchive::latest_format;

/// What is needed to rebuild the model before its state is restored.
struct CheckpointHeader {
  Inputs inputs;
  /// Where the run was started, relative to the checkpoint's folder.
  std::string directory;
  std::string output;
  /// The CRC-32 of each input file. Traces are checked instead by a digest in each NPU's record.
  std::map<std::string, std::uint32_t> input_checksums;
  /// All events before this time have been handled, and none at or after it.
  Instant time;
  std::uint64_t serial = 0;
  bool admits_in_fixed_order = false;
  /// See NetworkDescription.
  bool allows_for_faster_links = true;
  /// The format version of this file, and of the first checkpoint that the run wrote.
  int format = checkpoint_format_version;
  int first_format = checkpoint_format_version;
  /// The run has kept its stages' fronts and its traffic matrix from its start. Earlier releases did not.
  bool has_fronts_and_traffic = false;

  /// The run began under a release that did not hold its runs to the physical laws.
  [[nodiscard]] bool predates_laws() const { return first_format < 3; }
  [[nodiscard]] bool has_named_fields() const { return format >= StateArchive::first_named_format; }

  void transfer(StateArchive& archive);
};

std::string bytes_of(CheckpointHeader header);
CheckpointHeader header_from(const std::string& bytes);

/// Collective. Writes a checkpoint file, of which `next_block` gives this rank's blocks of records, and then
/// an empty string. Returns the result of `JointFile::commit`.
[[nodiscard]] bool write_checkpoint_file(const Ranks& ranks, const std::string& path,
                                         JointFile::Writers writers, const CheckpointHeader& header,
                                         const std::function<std::string()>& next_block);

/// Where the bytes of a block lie in the file.
struct BlockPlace {
  std::uint64_t start = 0;
  std::uint64_t size = 0;

  void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, start, size); }
};

/// Reads parts of a checkpoint file, and nothing ahead of them. Every fault is an InputError.
class CheckpointReader {
 public:
  /// Checks only the first line.
  explicit CheckpointReader(const std::string& path);

  /// The number of bytes that the checksum covers, and the checksum that the file ends with.
  [[nodiscard]] std::uint64_t checked_size() const { return checked_size_; }
  std::uint32_t stored_checksum();

  CheckpointHeader header();
  /// The blocks of records, which it finds by reading only their lengths.
  std::vector<BlockPlace> find_blocks();
  std::string block(const BlockPlace& place);

 private:
  template <class Number>
  Number number_at(std::uint64_t position);
  BlockPlace block_after(std::uint64_t position);
  void read(std::uint64_t position, char* bytes, std::uint64_t size);
  [[noreturn]] void refuse_change() const;

  std::string path_;
  std::ifstream stream_;
  bool has_named_fields_ = false;
  std::uint64_t end_of_line_ = 0;
  std::uint64_t checked_size_ = 0;
};

}  // namespace orrery
