#include "engine/support/pending_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>

#include "engine/support/error.h"

namespace orrery {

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
  // Hosts that share a folder can share a process id.
  for (int attempt = 0;; ++attempt) {
    path_ = fmt::format("{}.{}-{}.part", resolved_target_, getpid(), attempt);
    const int descriptor =
        target.empty() ? -1 : open(path_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (descriptor >= 0) {
      close(descriptor);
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
  if (!path_.empty()) unlink(path_.c_str());
}

void PendingFile::commit() {
  const int descriptor = open(path_.c_str(), O_WRONLY | O_CLOEXEC);
  const bool is_durable = descriptor >= 0 && fsync(descriptor) == 0;
  const int reason = errno;
  if (descriptor >= 0) close(descriptor);
  if (!is_durable) throw_write_failure(target_, reason);
  if (rename(path_.c_str(), resolved_target_.c_str()) != 0) throw_write_failure(target_, errno);
  path_.clear();
}

void write_whole_file(const std::string& path, const std::function<void(std::ostream&)>& write) {
  PendingFile file(path);
  std::ofstream stream(file.path());
  write(stream);
  if (!stream.flush()) throw_write_failure(path, errno);
  file.commit();
}

}  // namespace orrery
