#pragma once

#include <functional>
#include <ostream>
#include <string>

namespace orrery {

/// An output file that is replaced atomically: it is written under a temporary name beside its
/// target, and renamed once complete. A failed run thus leaves any earlier file intact.
class PendingFile {
 public:
  /// Throws InputError if the target cannot be written.
  explicit PendingFile(const std::string& target);
  ~PendingFile();
  PendingFile(const PendingFile&) = delete;
  PendingFile& operator=(const PendingFile&) = delete;

  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] const std::string& target() const { return target_; }

  /// Flushes the content to disk, renames the file to its target, and flushes the folder.
  void commit();

  /// Removes the temporary files of all PendingFiles. For a signal handler that is about to end the
  /// process.
  static void abandon_all() noexcept;

 private:
  std::string target_;
  std::string resolved_target_;
  std::string path_;
};

/// Replaces `path` atomically by what `write` puts into the stream. On failure the file is left as
/// it was.
void write_whole_file(const std::string& path, const std::function<void(std::ostream&)>& write);

/// Whether the two paths lead to one file, which need not exist yet.
bool is_same_file(const std::string& a, const std::string& b);

/// Throws InputError if writing `output` would replace the file `input`. `what` describes the
/// output in the message.
void refuse_to_overwrite(const std::string& input, const std::string& output, const std::string& what);

/// Throws an Error that says `path` could not be written, and why according to `error_number`.
[[noreturn]] void throw_write_failure(const std::string& path, int error_number);

}  // namespace orrery
