#include "support/pending_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <random>

#include "support/error.h"

namespace orrery {

namespace {

/// The temporary paths in use, as atomics so that a signal handler can read them. Only a few exist
/// at a time.
std::array<std::atomic<const char*>, 8> pending_paths;

void replace_pending_path(const char* from, const char* to) {
  for (std::atomic<const char*>& slot : pending_paths) {
    if (const char* expected = from; slot.compare_exchange_strong(expected, to)) return;
  }
}

/// Returns the error's number, or 0.
int flush_to_disk(const std::string& path, int open_flags) {
  const int descriptor = open(path.c_str(), open_flags | O_CLOEXEC);
  if (descriptor < 0) return errno;
  const int error_number = fsync(descriptor) == 0 ? 0 : errno;
  close(descriptor);
  return error_number;
}

/// A file's new name is part of its folder, and a crash can undo it until that is flushed too.
void flush_folder_of(const std::string& path) {
  const std::filesystem::path folder = std::filesystem::path(path).parent_path() / ".";
  const int error_number = flush_to_disk(folder, O_RDONLY | O_DIRECTORY);
  // A folder may be writable but not readable, and some file systems cannot flush one.
  if (error_number == 0 || error_number == EACCES || error_number == EINVAL || error_number == ENOTSUP)
    return;
  throw Error(
      ExitCode::failure,
      fmt::format("{}: was written, but may not survive a crash, since its folder could not be flushed "
                  "({}); copy it to another disk",
                  path, std::strerror(error_number)));
}

}  // namespace

bool is_same_file(const std::string& a, const std::string& b) {
  namespace fs = std::filesystem;
  std::error_code fault;
  if (fs::exists(a, fault) || fs::exists(b, fault)) return fs::equivalent(a, b, fault);
  const auto resolved = [&](const std::string& path) {
    return fs::weakly_canonical(fs::absolute(path, fault), fault);
  };
  return !resolved(a).empty() && resolved(a) == resolved(b);
}

void refuse_to_overwrite(const std::string& input, const std::string& output, const std::string& what) {
  if (!is_same_file(input, output)) return;
  throw InputError({output},
                   fmt::format("is an input{}, and {} would replace it; give that a name of its own",
                               input == output ? "" : " (as " + input + ")", what));
}

void throw_write_failure(const std::string& path, int error_number) {
  throw Error(
      ExitCode::failure,
      fmt::format("{}: could not be written ({}); free some space or choose another place. Any earlier file "
                  "of that name is untouched",
                  path, std::strerror(error_number == 0 ? EIO : error_number)));
}

PendingFile::PendingFile(const std::string& target) : target_(target), resolved_target_(target) {
  std::error_code fault;
  if (const auto resolved = std::filesystem::canonical(target, fault); !fault) {
    if (!std::filesystem::is_regular_file(resolved)) {
      throw InputError({target}, "is a folder or a device; give the path of an ordinary file to write");
    }
    resolved_target_ = resolved;
  }
  // The name is random, since other hosts may open it too, and their caches would take a name that was used
  // before for the file that it has since become.
  while (true) {
    path_ = fmt::format("{}.{:08x}.part", resolved_target_, std::random_device()());
    const int descriptor =
        target.empty() ? -1 : open(path_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (descriptor >= 0) {
      close(descriptor);
      replace_pending_path(nullptr, path_.c_str());
      return;
    }
    if (target.empty() || errno != EEXIST) {
      throw InputError({target},
                       fmt::format("cannot be written ({}); create its folder, or choose another path",
                                   std::strerror(target.empty() ? ENOENT : errno)));
    }
  }
}

PendingFile::~PendingFile() {
  if (path_.empty()) return;
  unlink(path_.c_str());
  replace_pending_path(path_.c_str(), nullptr);
}

void PendingFile::abandon_all() noexcept {
  for (const std::atomic<const char*>& slot : pending_paths) {
    if (const char* path = slot.load()) unlink(path);
  }
}

void PendingFile::commit() {
  if (const int error_number = flush_to_disk(path_, O_WRONLY)) throw_write_failure(target_, error_number);
  if (rename(path_.c_str(), resolved_target_.c_str()) != 0) throw_write_failure(target_, errno);
  replace_pending_path(path_.c_str(), nullptr);
  path_.clear();
  flush_folder_of(resolved_target_);
}

void write_whole_file(const std::string& path, const std::function<void(std::ostream&)>& write) {
  PendingFile file(path);
  std::ofstream stream(file.path());
  write(stream);
  // NFS may report a full disk only now.
  stream.close();
  if (!stream) throw_write_failure(path, errno);
  file.commit();
}

}  // namespace orrery
