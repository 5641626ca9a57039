#include "simulation/checkpoints/joint_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <bit>
#include <cerrno>
#include <utility>

#include "simulation/checkpoints/file_checksum.h"
#include "support/packing.h"

namespace orrery {
namespace {

/// Without a lock, an NFS client may write back whole pages, and with them stale bytes of another host's.
/// Other file systems need none, so a refusal does no harm.
void set_range_lock(int descriptor, short type, std::uint64_t start, std::uint64_t size) {
  struct flock range {};
  range.l_type = type;
  range.l_whence = SEEK_SET;
  range.l_start = static_cast<off_t>(start);
  range.l_len = static_cast<off_t>(size);
  fcntl(descriptor, F_SETLK, &range);
}

}  // namespace

JointFile::JointFile(const Ranks& ranks, const std::string& path, Writers writers)
    : ranks_(ranks), target_(path) {
  ranks_.agree([&] {
    if (!ranks_.is_root()) return;
    pending_path_ = pending_.emplace(path).path();
    descriptor_ = open(pending_path_.c_str(), O_WRONLY | O_CLOEXEC);
    if (descriptor_ < 0) throw_write_failure(path, errno);
  });
  ranks_.broadcast_bytes(pending_path_, 0);
  if (!ranks_.is_root() && writers == Writers::all_that_see_it)
    descriptor_ = open(pending_path_.c_str(), O_WRONLY | O_CLOEXEC);
  has_several_writers_ = ranks_.any(!ranks_.is_root() && descriptor_ >= 0);
}

JointFile::~JointFile() {
  if (descriptor_ >= 0) close(descriptor_);
}

// An error is only recorded, and thrown by `commit`. Throwing here would strand the ranks that are sending.
void JointFile::write_at(std::uint64_t position, std::string_view bytes) {
  if (bytes.empty()) return;
  if (has_several_writers_) set_range_lock(descriptor_, F_WRLCK, position, bytes.size());
  for (std::size_t done = 0; done < bytes.size() && error_number_ == 0;) {
    const ssize_t written =
        pwrite(descriptor_, &bytes[done], bytes.size() - done, static_cast<off_t>(position + done));
    if (written >= 0) done += written;
    if (written < 0 && errno != EINTR) error_number_ = errno;
  }
  if (has_several_writers_) set_range_lock(descriptor_, F_UNLCK, position, bytes.size());
}

bool JointFile::append(std::string_view bytes) {
  using Piece = std::pair<std::uint64_t, std::string>;
  const std::uint64_t before = ranks_.sum_of_lower_ranks(std::ssize(bytes));
  const std::uint64_t of_all = ranks_.sum(std::ssize(bytes));
  if (descriptor_ >= 0) write_at(size_ + before, bytes);
  ranks_.gather_bytes(descriptor_ >= 0 || bytes.empty() ? std::string() : pack(Piece(size_ + before, bytes)),
                      [&](const std::string& sent) {
                        const auto piece = unpack<Piece>(sent);
                        write_at(piece.first, piece.second);
                      });
  checksum_ =
      checksum_term(checksum_, of_all) ^ checksum_term(checksum_of(bytes), of_all - before - bytes.size());
  size_ += of_all;
  return of_all > 0;
}

void JointFile::flush_and_close() {
  if (descriptor_ < 0) return;
  // The root's PendingFile flushes for it.
  if (error_number_ == 0 && !pending_ && fsync(descriptor_) != 0) error_number_ = errno;
  if (close(std::exchange(descriptor_, -1)) != 0 && error_number_ == 0) error_number_ = errno;
  if (error_number_ != 0) throw_write_failure(target_, error_number_);
}

bool JointFile::commit() {
  const auto checksum = static_cast<std::uint32_t>(ranks_.exclusive_or(checksum_));
  const bool do_all_see_it = !ranks_.any(descriptor_ < 0);
  const auto trailer = std::bit_cast<std::array<char, sizeof(checksum)>>(checksum);
  if (pending_) write_at(size_, {trailer.data(), trailer.size()});
  ranks_.agree([&] { flush_and_close(); });
  // Not every shared file system merges what several hosts write to one file.
  if (has_several_writers_) {
    const bool reads = do_all_see_it || ranks_.is_root();
    if (ranks_.any(reads && checksum_in_parts(do_all_see_it ? ranks_ : Ranks::alone(), pending_path_,
                                              size_) != checksum))
      return false;
  }
  ranks_.agree([&] {
    if (pending_) pending_->commit();
  });
  return true;
}

}  // namespace orrery
