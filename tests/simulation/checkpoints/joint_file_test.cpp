#include "simulation/checkpoints/joint_file.h"

#include <zlib.h>

#include <filesystem>
#include <fstream>

#include "tests/helpers/dice.h"
#include "tests/helpers/study.h"
#include "tests/helpers/world.h"

namespace orrery::test {
namespace {

/// Appends a few rounds of random pieces, and returns what the file should then hold.
std::string append_at_random(JointFile& file, std::uint64_t seed) {
  Dice dice(seed);
  std::string whole;
  for (int round = 0; round < 4; ++round) {
    std::vector<std::string> pieces(world().size());
    const std::size_t before = whole.size();
    for (std::string& piece : pieces) {
      for (std::uint32_t i = dice.one_in(3) ? 0 : dice.below(9000); i > 0; --i)
        piece += static_cast<char>(dice.below(256));
      whole += piece;
    }
    EXPECT_EQ(file.append(pieces[world().rank()]), whole.size() > before);
  }
  const std::vector<Bytef> bytes(whole.begin(), whole.end());
  const uLong checksum = crc32_z(0, bytes.data(), bytes.size());
  for (const int shift : {0, 8, 16, 24}) whole += static_cast<char>(checksum >> shift);
  return whole;
}

}  // namespace

TEST(JointFile, HoldsTheRanksBytesInOrderWhoeverWritesThem) {
  const Scratch folder;
  const std::string path = path_on_root(folder, "file");
  for (std::uint64_t seed = 0; seed < 6; ++seed) {
    JointFile file(world(), path,
                   seed % 2 == 0 ? JointFile::Writers::all_that_see_it : JointFile::Writers::root);
    const std::string expected = append_at_random(file, seed);
    EXPECT_TRUE(file.commit());
    EXPECT_TRUE(!world().is_root() || folder.read("file") == expected) << seed;
  }
}

TEST(JointFile, NeedsNoSharedFolder) {
  const Scratch folder;
  const std::string shared = path_on_root(folder, "");
  const std::filesystem::path before = std::filesystem::current_path();
  std::filesystem::current_path(world().rank() % 2 == 0 ? shared : folder.path());
  JointFile file(world(), "file", JointFile::Writers::all_that_see_it);
  const std::string expected = append_at_random(file, 7);
  EXPECT_TRUE(file.commit());
  std::filesystem::current_path(before);
  EXPECT_TRUE(world().is_root() ? folder.read("file") == expected : std::filesystem::is_empty(folder.path()));
}

TEST(JointFile, KeepsTheEarlierFileIfTheFileSystemLosesAWrite) {
  if (world().size() == 1) GTEST_SKIP();
  const Scratch folder;
  folder.write("file", "earlier");
  JointFile file(world(), path_on_root(folder, "file"), JointFile::Writers::all_that_see_it);
  file.append("some bytes");
  for (const auto& entry : std::filesystem::directory_iterator(folder.path())) {
    if (entry.path().extension() == ".part") std::fstream(entry.path()) << '\0';
  }
  EXPECT_FALSE(file.commit());
  EXPECT_EQ(folder.read("file"), "earlier");
}

}  // namespace orrery::test
