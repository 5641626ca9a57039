#include "calibration/logs/test_names.h"

#include <algorithm>
#include <cctype>
#include <span>
#include <string>

#include "support/text/text.h"

namespace orrery {
namespace {

/// The runs of letters in `text`, in lower case.
std::vector<std::string> letter_runs(std::string_view text) {
  std::vector<std::string> runs(1);
  for (const unsigned char letter : text) {
    if (letter < 128 && std::isalpha(letter) != 0) {
      runs.back() += static_cast<char>(std::tolower(letter));
    } else if (!runs.back().empty()) {
      runs.emplace_back();
    }
  }
  return runs;
}

/// The test that exactly these runs spell, or null.
const NcclTest* test_spelled_by(std::span<const std::string> runs) {
  // `alltoall_v100` is no alltoallv.
  if (runs.back().size() < 2) return nullptr;
  std::string word;
  for (const std::string& run : runs) word += run;
  if (word.starts_with("nccl") || word.starts_with("rccl")) word.erase(0, 4);
  if (word.ends_with("perf")) word.resize(word.size() - 4);
  if (word == "allall") word = "alltoall";  // all2all
  const auto* test =
      std::ranges::find(nccl_tests, word, [](const NcclTest& known) { return folded(known.name); });
  return test == nccl_tests.end() ? nullptr : test;
}

}  // namespace

std::vector<TestMention> tests_mentioned_in(std::string_view text) {
  constexpr std::size_t most_runs = 4;
  const std::vector<std::string> runs = letter_runs(text);
  std::vector<TestMention> mentions;
  for (std::size_t at = 0; at < runs.size(); ++at) {
    for (std::size_t count = std::min(most_runs, runs.size() - at); count > 0; --count) {
      const NcclTest* test = test_spelled_by(std::span(runs).subspan(at, count));
      if (test == nullptr) continue;
      at += count - 1;
      mentions.push_back({test, runs[at].ends_with("perf")});
      break;
    }
  }
  return mentions;
}

}  // namespace orrery
