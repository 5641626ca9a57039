#include <filesystem>
#include <fstream>

#include "partitions/model.h"
#include "simulation/checkpoints/checkpoints.h"
#include "simulation/checkpoints/file_checksum.h"
#include "simulation/checkpoints/record_shares.h"
#include "simulation/inputs/load_configuration.h"
#include "tests/helpers/scenarios.h"
#include "tests/helpers/world.h"

namespace orrery::test {
namespace {

/// A count of this process's traffic with files, such as "rchar:"; -1 if the kernel keeps none.
std::int64_t io_count(const std::string& wanted) {
  std::ifstream counts("/proc/self/io");
  std::string label;
  for (std::int64_t count = 0; counts >> label >> count;) {
    if (label == wanted) return count;
  }
  return -1;
}

std::int64_t bytes_read_so_far() { return io_count("rchar:"); }

}  // namespace

TEST(Checkpoint, EachRankWritesAndReadsAboutItsShare) {
  if (bytes_read_so_far() < 0) GTEST_SKIP() << "the kernel does not count what a process reads";
  Study study;
  study.scenario(scenario_of(wide_leaf_spine("leaves: 1024, npus-per-leaf: 32", "analytical"),
                             "{phases: [{compute: 1us, jitter: 10%}, {collective: all-reduce, size: 1MB}]}",
                             "system: {preferred-dataset-splits: 4}"));
  Warnings warnings;
  const Configuration configuration = load_configuration(world(), study.inputs, world().size(), warnings);
  const std::string path = path_on_root(study.folder, "state");
  Model saved(world(), configuration, warnings);
  saved.engine().stop_at(Instant::from_ps(10'000'000));
  saved.run({});
  const std::int64_t written_before = io_count("wchar:");
  save_checkpoint(saved, {}, path);
  const std::int64_t written = io_count("wchar:") - written_before;

  Model restored(world(), configuration, warnings);
  const std::int64_t before = bytes_read_so_far();
  EXPECT_EQ(read_checkpoint_header(world(), path).time, saved.engine().stop_time());
  restore_checkpoint(restored, path);
  const auto size = static_cast<std::int64_t>(std::filesystem::file_size(path));
  constexpr std::int64_t block = 4 << 20;
  EXPECT_GT(size, 4 * block);
  EXPECT_LT(written, size / world().size() + block / 8);
  // Its share once for the checksum, and once in whole blocks for the records.
  EXPECT_LT(bytes_read_so_far() - before, 2 * size / world().size() + 2 * block);
  EXPECT_LT(world().sum(bytes_read_so_far() - before), 2 * size + block / 8);

  EXPECT_EQ(restored.engine().pending_events().size(), saved.engine().pending_events().size());
  const auto state_of = [](Model& model, NodeId node) {
    StateArchive archive;
    model.transfer(archive, node);
    return archive.take_bytes();
  };
  for (std::size_t slot = 0; slot < saved.ownership().locals().size(); slot += 97) {
    const NodeId node = saved.ownership().locals()[slot];
    EXPECT_TRUE(state_of(restored, node) == state_of(saved, node)) << node;
  }
}

TEST(Checkpoint, ARankGetsOnlyItsOwnNodesEntriesOfALog) {
  Study study;
  study.scenario(scenario_of(leaf_spine("leaves: 5, npus-per-leaf: 2", "packet") +
                                 ", packet: {record-messages: on, queue-samples: 1us}",
                             "{steps: 3, phases: [{flows: all-to-all, size: 20KB}]}"));
  EXPECT_THAT(study.run()["messages/source"], Not(IsEmpty()));

  Warnings warnings;
  const Configuration configuration = load_configuration(world(), study.inputs, world().size(), warnings);
  Model model(world(), configuration, warnings);
  model.run({});
  StateArchive archive;
  archive.group("records", [&] { model.transfer_records(archive); });
  const std::string block = archive.take_bytes();
  const RecordShares shares = share_out(block, model);
  for (int rank = 0; rank < world().size(); ++rank) {
    if (rank == world().rank()) {
      EXPECT_TRUE(shares.others[rank] == block);
    } else {
      EXPECT_LT(shares.others[rank].size(), 500);
    }
  }
}

TEST(Checkpoint, TheChecksumOfTheRanksPartsIsThatOfTheWhole) {
  const Scratch folder;
  for (const std::size_t size : {0, 1, 4, 1000, 3'000'001}) {
    std::string bytes;
    for (std::size_t i = 0; i < size; ++i) bytes += static_cast<char>(scramble(i));
    folder.write(std::to_string(size), bytes + "left out");
    const std::string path = path_on_root(folder, std::to_string(size));
    EXPECT_EQ(checksum_in_parts(world(), path, size), checksum_of(bytes));
    EXPECT_EQ(checksum_in_parts(world(), path, size + 9), std::nullopt);
  }
}

TEST(Checkpoint, HostsThatHaveDifferentCopiesOrNoneAreRefused) {
  if (world().size() == 1) return;
  const auto expect_refusal = [](const std::string& last_ranks_file, const std::string& mention) {
    const std::string name = world().rank() + 1 == world().size() ? last_ranks_file : "tcp";
    const std::string path = ORRERY_SOURCE "/tests/fixtures/format-4/" + name + ".checkpoint";
    EXPECT_THAT([&] { read_checkpoint_header(world(), path); },
                testing::ThrowsMessage<SharedError>(HasSubstr(mention)));
  };
  expect_refusal("flit", "is not the same file on every host");
  expect_refusal("absent", "which every host must see");
}

}  // namespace orrery::test
