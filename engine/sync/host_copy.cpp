#include "engine/sync/host_copy.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <mpi.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <new>
#include <random>

namespace orrery {
namespace {

bool holds_on_all(bool value, MPI_Comm among) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_CXX_BOOL, MPI_LAND, among);
  return value;
}

/// Null if it fails. A negative `descriptor` asks for private memory.
std::shared_ptr<void> mapped(int descriptor, std::size_t bytes) {
  void* start = mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                     descriptor < 0 ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_SHARED, descriptor, 0);
  if (start == MAP_FAILED) return nullptr;
  return {start, [bytes](void* mapping) { munmap(mapping, bytes); }};
}

/// Collective over `host`; null on all its ranks if any fails. An MPI window would not do: freeing one is
/// collective, which no destructor can be while an error unwinds, and a full file system is fatal to it.
std::shared_ptr<void> memory_shared_on(MPI_Comm host, bool is_leader, std::size_t bytes) {
  std::array<char, 64> name{};
  int descriptor = -1;
  if (is_leader) {
    fmt::format_to(name.data(), "/orrery-{}-{:x}", getpid(), std::random_device()());
    descriptor = shm_open(name.data(), O_RDWR | O_CREAT | O_EXCL, 0600);
    if (descriptor < 0) name = {};
  }
  MPI_Bcast(name.data(), name.size(), MPI_CHAR, 0, host);
  if (name[0] == '\0') return nullptr;
  if (!is_leader) descriptor = shm_open(name.data(), O_RDWR, 0);
  const bool have_all_opened = holds_on_all(descriptor >= 0, host);
  // The name goes before the memory comes, so that a killed run leaves none behind.
  if (is_leader) shm_unlink(name.data());
  const bool has_room =
      have_all_opened && (!is_leader || posix_fallocate(descriptor, 0, static_cast<off_t>(bytes)) == 0);
  std::shared_ptr<void> memory = has_room ? mapped(descriptor, bytes) : nullptr;
  if (descriptor >= 0) close(descriptor);
  return holds_on_all(memory != nullptr, host) ? memory : nullptr;
}

/// Collective. From the root, to the ranks that take part.
void broadcast_among(bool takes_part, std::span<std::uint32_t> words) {
  constexpr std::size_t most_at_once = 1 << 28;
  MPI_Comm takers = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, takes_part ? 0 : MPI_UNDEFINED, 0, &takers);
  if (!takes_part) return;
  for (std::size_t at = 0; at < words.size(); at += most_at_once)
    MPI_Bcast(&words[at], static_cast<int>(std::min(most_at_once, words.size() - at)), MPI_UINT32_T, 0,
              takers);
  MPI_Comm_free(&takers);
}

}  // namespace

SharedWords copy_to_each_host(const Ranks& ranks, const SharedWords& of_root) {
  const std::size_t count = ranks.sum(ranks.is_root() ? std::ssize(of_root.words()) : 0);
  if (ranks.size() == 1 || count == 0) return of_root;
  const std::size_t bytes = count * sizeof(std::uint32_t);
  MPI_Comm host = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &host);
  int rank_on_host = 0;
  MPI_Comm_rank(host, &rank_on_host);
  std::shared_ptr<void> memory = memory_shared_on(host, rank_on_host == 0, bytes);
  MPI_Comm_free(&host);
  const bool fills_it = rank_on_host == 0 || !memory;
  ranks.agree([&] {
    if (!memory) memory = mapped(-1, bytes);
    if (!memory) throw std::bad_alloc();
  });
  const std::span words(static_cast<std::uint32_t*>(memory.get()), count);
  if (ranks.is_root()) std::ranges::copy(of_root.words(), words.begin());
  broadcast_among(fills_it, words);
  // MPI orders only the memory that it knows of, so the others need fences to see the leader's stores.
  std::atomic_thread_fence(std::memory_order_release);
  MPI_Barrier(MPI_COMM_WORLD);
  std::atomic_thread_fence(std::memory_order_acquire);
  return {memory, words};
}

}  // namespace orrery
