#include "engine/sync/host_copy.h"

#include <gmock/gmock.h>
#include <sys/resource.h>

#include <csignal>
#include <fstream>
#include <numeric>

#include "tests/helpers/world.h"

namespace orrery::test {
namespace {

/// The inode of the file that is mapped at `address`; 0 for private memory.
std::int64_t inode_behind(const void* address) {
  std::ifstream maps("/proc/self/maps");
  for (std::string line; std::getline(maps, line);) {
    std::istringstream words(line);
    void* start = nullptr;
    std::string skipped;
    std::int64_t inode = 0;
    words >> start >> skipped >> skipped >> skipped >> skipped >> inode;
    if (start == address) return inode;
  }
  return 0;
}

SharedWords copy_of_a_count(std::size_t size) {
  std::vector<std::uint32_t> words(size);
  std::iota(words.begin(), words.end(), 7);
  SharedWords copy = copy_to_each_host(world(), world().is_root() ? SharedWords::of(words) : SharedWords());
  EXPECT_TRUE(std::ranges::equal(copy.words(), words));
  return copy;
}

}  // namespace

TEST(HostCopy, IsOneBlockForTheRanksOfAHost) {
  copy_of_a_count(0);
  const SharedWords copy = copy_of_a_count(100'001);
  const std::int64_t inode = inode_behind(copy.words().data());
  EXPECT_EQ(inode > 0, world().size() > 1);
  EXPECT_EQ(world().least(inode), world().greatest(inode));
}

TEST(HostCopy, IsPrivateWhereSharedMemoryIsFull) {
  rlimit before{};
  getrlimit(RLIMIT_FSIZE, &before);
  const rlimit small{1 << 20, before.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &small);
  const SharedWords copy = copy_of_a_count(1 << 19);
  setrlimit(RLIMIT_FSIZE, &before);
  std::signal(SIGXFSZ, handler);
  EXPECT_EQ(inode_behind(copy.words().data()), 0);
}

}  // namespace orrery::test
