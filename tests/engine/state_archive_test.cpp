#include "engine/state_archive.h"

#include <gmock/gmock.h>

#include <map>

#include "support/error.h"
#include "support/random.h"
#include "support/slot_pool.h"
#include "tests/helpers/dice.h"

namespace orrery::test {
namespace {

/// What `save` lists, restored by `restore`.
void pass_between(const auto& save, const auto& restore) {
  StateArchive saving;
  saving.group("state", [&] { save(saving); });
  const std::string bytes = saving.take_bytes();
  StateArchive restoring(bytes);
  restoring.group("state", [&] { restore(restoring); });
}

void save_two_fields(StateArchive& archive) {
  archive.pass("sent", std::uint16_t{7});
  archive.pass("window", 2.5);
}

}  // namespace

TEST(StateArchive, RandomValuesComeBackExactly) {
  Dice dice(1);
  for (int trial = 0; trial < 200; ++trial) {
    std::vector<std::int64_t> numbers(dice.below(9));
    std::map<std::uint32_t, std::string> texts;
    for (std::int64_t& number : numbers) {
      number = static_cast<std::int64_t>(scramble(dice.below(1000)) >> dice.below(64));
      texts[dice.below(99)] = std::string(dice.below(300), static_cast<char>(dice.below(256)));
    }
    std::vector<std::int64_t> numbers_back;
    std::map<std::uint32_t, std::string> texts_back;
    pass_between(
        [&](StateArchive& archive) { archive.field("numbers", numbers).map("texts", texts); },
        [&](StateArchive& archive) { archive.field("numbers", numbers_back).map("texts", texts_back); });
    EXPECT_EQ(numbers_back, numbers);
    EXPECT_EQ(texts_back, texts);
  }
}

TEST(StateArchive, FieldsCanBeReorderedWidenedAndAdded) {
  pass_between(save_two_fields, [](StateArchive& archive) {
    EXPECT_EQ(archive.pass("window", 0.0), 2.5);
    EXPECT_EQ(archive.pass("trimmed", 99), 99);
    EXPECT_EQ(archive.pass("sent", std::uint64_t{0}), 7);
  });
}

TEST(StateArchive, AFieldThatNobodyReadsIsAnErrorUnlessDropped) {
  EXPECT_THROW(pass_between(save_two_fields, [](StateArchive& archive) { archive.pass("sent", 0); }), Error);
  pass_between(save_two_fields, [](StateArchive& archive) {
    archive.drop("window");
    EXPECT_EQ(archive.pass("sent", 0), 7);
  });
}

TEST(StateArchive, AGroupTellsItsVersionAndRefusesALaterOne) {
  const auto save_second = [](StateArchive& archive) { archive.version(2); };
  pass_between([](StateArchive& /*archive*/) {},
               [](StateArchive& archive) { EXPECT_EQ(archive.version(3), 1); });
  pass_between(save_second, [](StateArchive& archive) { EXPECT_EQ(archive.version(3), 2); });
  EXPECT_THROW(pass_between(save_second, [](StateArchive& archive) { archive.version(1); }), Error);
}

TEST(StateArchive, APoolOfPlainDataKeepsItsSlots) {
  struct Plain {
    std::uint32_t bytes;
    std::uint32_t next;
  };
  SlotPool<Plain> pool;
  const std::uint32_t freed = pool.add({1, no_slot});
  const std::uint32_t kept = pool.add({2, no_slot});
  pool.release(freed);
  SlotPool<Plain> back;
  pass_between([&](StateArchive& archive) { archive(pool); }, [&](StateArchive& archive) { archive(back); });
  EXPECT_EQ(back[kept].bytes, 2);
  EXPECT_EQ(back.add({3, no_slot}), freed);
}

}  // namespace orrery::test
