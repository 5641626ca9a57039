#pragma once

#include <array>
#include <string_view>
#include <vector>

namespace orrery {

/// A program of nccl-tests, and what its rows look like.
struct NcclTest {
  /// How busbw relates to the size per time on n ranks.
  enum class Factor { one, share, two_shares };

  std::string_view name;
  Factor factor = Factor::one;
  bool has_root = false;
  bool reduces = false;
  /// It sends from rank to rank, so it has no check in place, and may print a redop that it ignores.
  bool is_point_to_point = false;
};

inline constexpr std::array<NcclTest, 11> nccl_tests = {{
    {.name = "all-reduce", .factor = NcclTest::Factor::two_shares, .reduces = true},
    {.name = "reduce-scatter", .factor = NcclTest::Factor::share, .reduces = true},
    {.name = "all-gather", .factor = NcclTest::Factor::share},
    {.name = "all-to-all", .factor = NcclTest::Factor::share, .is_point_to_point = true},
    {.name = "alltoallv", .factor = NcclTest::Factor::share, .is_point_to_point = true},
    {.name = "hypercube", .factor = NcclTest::Factor::share},
    {.name = "sendrecv", .is_point_to_point = true},
    {.name = "broadcast", .has_root = true},
    {.name = "reduce", .has_root = true, .reduces = true},
    {.name = "gather", .factor = NcclTest::Factor::share, .has_root = true},
    {.name = "scatter", .factor = NcclTest::Factor::share, .has_root = true},
}};

struct TestMention {
  const NcclTest* test = nullptr;
  /// As in `all_reduce_perf`, and not in a title or a file's name.
  bool is_program = false;
};

/// The tests that `text` names in any usual spelling, in their order.
std::vector<TestMention> tests_mentioned_in(std::string_view text);

}  // namespace orrery
