#include <random>

#include "tests/calibration/sample_log.h"

namespace orrery::test {
namespace {

using testing::HasSubstr;

/// A launcher's prefix for the line `number`.
std::string launcher_prefix(std::size_t launcher, std::size_t number) {
  const std::array<std::string, 12> prefixes = {"",
                                                "Rank 0: ",
                                                " 0: ",
                                                "[1,0]<stdout>:",
                                                fmt::format("2025-01-02T03:04:{:02}.678Z ", number % 60),
                                                fmt::format("{}.25 ", 1700000000 + number),
                                                fmt::format("{:6}\t", number),
                                                "gpu-17: ",
                                                "[pod/job-launcher-x7/main] ",
                                                "[default0]:",
                                                "> ",
                                                "\x1b[36m(head, rank=0, pid=38)\x1b[0m "};
  return prefixes.at(launcher % prefixes.size());
}

/// `log` under a random launcher, with debug messages between lines and between the columns of rows.
std::string dressed_log(const SampleLog& log, std::mt19937& random) {
  const std::array<const char*, 3> messages = {
      "7c0:77:81 [0] NCCL INFO AllGather: opCount 3 count 16 nranks 2",
      "other:9:9 [3] NCCL INFO 64 16 float 1.00 2.00 3.00 0",
      "\n7c0:77:81 [0] net.cc:12 NCCL WARN Rank 9 lost device 1"};
  const std::size_t launcher = random();
  const bool has_hashes = random() % 4 > 0;
  std::string plain;
  for (std::string line : log.lines()) {
    const std::size_t type = line.find("float");
    const std::size_t cut = type == std::string::npos ? type : line.find("  ", type + random() % 50);
    if (cut != std::string::npos && random() % 2 == 0)
      line.insert(line.find_last_not_of(' ', cut) + 1, messages.at(random() % 3) + std::string("\n"));
    if (!has_hashes) std::erase(line, '#');
    plain += line + "\n" + (random() % 3 == 0 ? messages.at(random() % 3) + std::string("\n") : "");
  }
  const char* line_end = random() % 2 == 0 ? "\n" : "\r\n";
  std::istringstream stream(plain);
  std::string text;
  std::size_t number = 0;
  for (std::string line; std::getline(stream, line);)
    text += launcher_prefix(launcher, ++number) + line + line_end;
  return text;
}

}  // namespace

TEST(LogRows, AreTheSameInAnyReleaseAndDress) {
  const std::array<const char*, 4> tests = {"all_reduce", "all_gather", "reduce_scatter", "alltoall"};
  for (unsigned seed = 0; seed < 400; ++seed) {
    std::mt19937 random(seed);
    const SampleLog log{.test = tests.at(random() % 4),
                        .release = static_cast<SampleLog::Release>(random() % 4),
                        .nodes = static_cast<int>(1 + random() % 5),
                        .per_node = 2 << random() % 3};
    const std::string text = dressed_log(log, random);
    const ReadFile read(text, {}, log.test + ".log");
    ASSERT_EQ(read.rows + read.warnings + read.error, log.expected()) << "seed " << seed << "\n" << text;
    ASSERT_EQ(read.machine, "nvidia-h100") << text;
  }
}

TEST(LogRows, SurviveAMessageAtAnyCharacter) {
  const SampleLog log;
  const std::string row = log.row(log.sizes[2]);
  for (std::size_t cut = 0; cut <= row.size(); ++cut) {
    std::string text = log.text();
    text.insert(text.find(row) + cut, "7c1:77:81 [0] NCCL INFO Connected all rings\n");
    EXPECT_EQ(ReadFile(text).rows, log.expected()) << text;
  }
}

TEST(LogRows, IgnoreTagsThatMpirunRepeatsWithinThem) {
  const ReadFile read(
      "[1,0]<stdout>:  1000000  250000  float  sum  -1[1,0]<stdout>:  100.0  10.00  15.00  0[1,0]<stdout>:  "
      "99.0  10.10  15.15  0\n",
      {.nodes = 1});
  EXPECT_EQ(read.rows, "all-reduce 4/1 1000000B 100us\n");
}

TEST(LogRows, AreSortedByWriterWhenRunsAreInterleaved) {
  const SampleLog one{.nodes = 1, .per_node = 4};
  const SampleLog other{.test = "reduce_scatter", .nodes = 1, .per_node = 4};
  std::string text;
  for (std::size_t at = 0; at < one.lines().size(); ++at)
    text +=
        fmt::format("10:00:{0:02} n1: {1}\n10:00:{0:02} n2: {2}\n", at, one.lines()[at], other.lines()[at]);
  EXPECT_EQ(ReadFile(text).rows, one.expected() + other.expected());
}

TEST(LogRows, ComeFromEveryTypeAndOperationButNotOfSizeZero) {
  const ReadFile read(
      "        0        0    int8   sum  -1     0.31   0.00   0.00  0\n"
      "  4000000  1000000    int8   sum  -1    200.0  20.00  15.00  0\n"
      "  4000000   500000    half  prod  -1    400.0  10.00   7.50  0\n"
      "| 40000000000 | 1250000000 | double | max | -1 | 1.0e+07 | 4.00 | 3.00 | N/A |\n",
      {.nodes = 2});
  EXPECT_EQ(read.rows,
            "reduce-scatter 4/2 4000000B 200us\nreduce-scatter 4/2 4000000B 400us\n"
            "reduce-scatter 4/2 40000000000B 10000000us\n");
}

TEST(LogRows, OfNccl1AreInMilliseconds) {
  const ReadFile read(
      "#  Device 0 -> 2 [0x0a] Old GPU\n#  Device 1 -> 3 [0x0b] Old GPU\n#  Device 2 -> 4 [0x0c] Old GPU\n"
      "#  bytes  N  type  op  time  algbw  busbw  res\n"
      "  6000000  1500000  int  max  2.000  3.00  4.00  0e+00\n");
  EXPECT_EQ(read.machine + " " + read.rows, "old-gpu all-reduce 3/1 6000000B 2000us\n");
}

TEST(LogRows, TakeTheTimeFromAlgbwUnderCpuTime) {
  const ReadFile read(
      "# size count type redop root cputime algbw busbw #wrong\n"
      "     400     100 float sum -1 5.10  0.02  0.03 0\n"
      " 4000000 1000000 float sum -1 5.20 20.00 30.00 0\n",
      {.nodes = 1});
  EXPECT_EQ(read.rows, "all-reduce 4/1 4000000B 200us\n");
  EXPECT_THAT(read.warnings, HasSubstr("run.txt:2: cputime is not the collective's time"));
  EXPECT_THAT(read.warnings, HasSubstr("run.txt:2: this row is left out"));
}

TEST(LogRows, ThatAreCutOffOrDamagedAreLeftOutWithAWarning) {
  SampleLog log;
  const std::string whole = log.text();
  const std::size_t last = whole.find(log.row(log.sizes.back()));
  const std::size_t time = whole.find("10757", last);
  log.sizes.pop_back();
  for (const std::string& text :
       {whole.substr(0, time + 3), whole.substr(0, time) + whole.substr(time + 2)}) {
    const ReadFile read(text);
    EXPECT_EQ(read.rows, log.expected());
    EXPECT_THAT(read.warnings, HasSubstr("run.txt:15: this row is left out"));
  }
  EXPECT_THAT(ReadFile("  8  2  float  sum  -1").error, HasSubstr("run.txt:1: no row has a time"));
}

TEST(LogRows, SurviveAWarningBeforeTheirType) {
  const SampleLog log;
  std::string text = log.text();
  text.insert(text.rfind("  float"), "\n7c0:77:81 [0] net.cc:12 NCCL WARN Call failed\n");
  EXPECT_EQ(ReadFile(text).rows, log.expected());
}

TEST(LogRows, OfAnUnknownTypeGetAWarning) {
  std::string text = SampleLog().text();
  EXPECT_THAT(ReadFile(text.replace(text.rfind("float"), 5, "posit")).warnings,
              HasSubstr("run.txt:15: this row is left out for want of a known type"));
}

TEST(LogRows, AreOfTheMachineThatMostRanksName) {
  std::string docker;
  for (const std::string& line : SampleLog().lines())
    docker += R"({"log":")" + line +
              R"(\n","stream":"stdout"})"
              "\n";
  const ReadFile read(docker.replace(docker.find("H100"), 4, "A100"));
  EXPECT_EQ(read.machine + read.rows, "nvidia-h100" + SampleLog().expected());
  EXPECT_THAT(read.warnings, HasSubstr("the ranks have different GPUs"));
}

TEST(LogRows, OfManyNumberedRunsAreReadOnceAndSummedUp) {
  const SampleLog log;
  std::string text;
  int number = 0;
  for (int run = 0; run < 50; ++run) {
    for (const std::string& line : log.lines()) text += fmt::format("{:6}\t{}\n", ++number, line);
  }
  EXPECT_THAT(ReadFile(text).summary,
              testing::MatchesRegex("[^\n]*run.txt:12: 200 rows of all-reduce[^\n]*\n[^\n]*\n"));
}

TEST(LogRows, OfARunWithWrongResultsGetAWarning) {
  LogText lines = SampleLog().lines();
  lines.back() = "# Out of bounds values : 4 FAILED";
  EXPECT_THAT(ReadFile(SampleLog::joined(lines)).warnings, HasSubstr("failed its check"));
}

}  // namespace orrery::test
