#include "tests/calibration/sample_log.h"

namespace orrery::test {
namespace {

using testing::HasSubstr;

const std::string comma_titles = "nodes,gpus,collective,size_bytes,time_us\n";
const std::string semicolon_titles = "nodes;gpus;collective;size_bytes;time_us\n";

}  // namespace

TEST(MeasurementTable, IsTheSameHoweverASpreadsheetSavesIt) {
  const std::vector<std::string> tables = {
      comma_titles + "2,16,all_reduce,1024,15.5\n2,16,all_reduce,1048576,1234.5\n",
      comma_titles + "2,16,AllReduce,\"1,024\",15.50\n2,16,all_reduce_perf,\"1,048,576\",\"1,234.50\"",
      comma_titles + "2,16,all_reduce,1024,\"15,5\"\n2,16,all_reduce,1048576,\"1234,5\"\n",
      "sep=;\r\n" + semicolon_titles + "2;16;all_reduce;1.024;15,500\r\n2;16;all_reduce;1.048.576;1.234,5",
      semicolon_titles + "2,00;16;all_reduce;1\u00a0024;15,5\n2;16;all_reduce;1 048 576;1,2345E+03\n",
      semicolon_titles + "2;16;all_reduce;1'024;15.5;;\n;;;;\n" + semicolon_titles +
          "2;16;all_reduce;1'048'576;1'234.5\n",
      std::string(
          "\ufeffTimes, of March; 19\" racks\n\n\tTime (\u00b5s)\tSize (bytes)\tNote\tCollective\tGPUs\t"
          "Nodes\t\n\t15,5\t1024\t\"two\nlines, \"\"quoted\"\"\"\tall-reduce\t16\t2\t\n"
          "\t1234,5\t1048576\t\tall-reduce\t16\t2\t\n"),
  };
  for (const std::string& text : tables) {
    const ReadFile read(text);
    EXPECT_EQ(read.rows + read.warnings + read.error,
              "all-reduce 16/2 1024B 15.5us\nall-reduce 16/2 1048576B 1234.5us\n")
        << text;
  }
}

TEST(MeasurementTable, SaysHowItWasReadAndWhatIsLeftOut) {
  const ReadFile read(semicolon_titles +
                      "1;4;alltoall;8;9,5\n1;8;all_gather;8;9\n1;8;sendrecv;8;9\nTotal;;;24;27\n");
  EXPECT_THAT(read.summary, HasSubstr("2 rows of all-gather, all-to-all, on 4 to 8 GPUs\n"
                                      "  a table with ';' between cells, and decimal commas"));
  EXPECT_THAT(read.warnings, HasSubstr("run.txt:4: rows of 'sendrecv' are left out"));
  EXPECT_THAT(read.warnings, HasSubstr("run.txt:5: is left out"));
}

TEST(MeasurementTable, WarnsOfRoundedSizesAndOfNamesThatFallTogether) {
  const ReadFile read("gpu," + comma_titles + "\u03b1,1,8,alltoall,1.07E+09,9\n\u03b2,1,8,alltoall,8,9\n");
  EXPECT_THAT(read.warnings, HasSubstr("run.txt:2: the size '1.07E+09' may be rounded"));
  EXPECT_THAT(read.warnings, HasSubstr("are fitted as one machine"));
}

TEST(MeasurementTable, TakesMissingColumnsFromOptions) {
  EXPECT_EQ(ReadFile("size_bytes,time_us\n64,15.125\n", {"all-gather", 8, 2}).rows,
            "all-gather 8/2 64B 15.125us\n");
  EXPECT_EQ(
      ReadFile("gpus,size_bytes,time_us\n2,64,9\n16,64,20\n", {.collective = "alltoall", .gpus_per_node = 8})
          .rows,
      "all-to-all 2/1 64B 9us\nall-to-all 16/2 64B 20us\n");
  EXPECT_THAT(ReadFile(comma_titles + "1,8,all_reduce,64,9\n", {"all-gather"}).error,
              HasSubstr("no run agrees with --collective"));
}

TEST(MeasurementTable, TellsThousandsFromDecimalsByWhatANetworkCanCarry) {
  EXPECT_EQ(ReadFile(semicolon_titles + "1;8;all_reduce;64;25.243\n").rows, "all-reduce 8/1 64B 25.243us\n");
  EXPECT_EQ(ReadFile(semicolon_titles + "1;8;all_reduce;268435456;1.362\n").rows,
            "all-reduce 8/1 268435456B 1362us\n");
}

TEST(MeasurementTable, FillsMergedCellsAndPassesOverWhatIsNoMeasurement) {
  const ReadFile read(
      "(GPUs)," + comma_titles +
      "---,---,---,---,---,---\nx,1,8,all_reduce,64,9,rerun\n,,,,128,10\n,,,,256,\n,,1,,64,1\n");
  EXPECT_EQ(read.rows + read.error, "all-reduce 8/1 64B 9us\nall-reduce 8/1 128B 10us\n");
  for (const char* mention : {":4: its blank cells", ":5: is left out", ":6: rows on one GPU"})
    EXPECT_THAT(read.warnings, HasSubstr(mention));
}

TEST(MeasurementTable, RefusesWhatCanBeReadInTwoWays) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {semicolon_titles + "1;8;all_reduce;64;1,234\n", ":2: the time is '1,234', which may be 1234 or 1.234"},
      {semicolon_titles + "1;8;all_reduce;64;1.234\n1;8;all_reduce;8;691\n",
       ":2: the time is '1.234', which may be"},
      {"Notes on the cluster\n", ": is neither a log of nccl-tests nor a table"},
      {comma_titles + "1,8,all_reduce,64,15,59\n", ":2: has more cells than the header"},
      {comma_titles + "1,8,all_reduce,64,\"15\n1,8,all_reduce,128,16\n",
       ":2: has a quote that is never closed"},
      {"time_us," + comma_titles + "3,1,8,all_reduce,64,15\n", ":1: has the column 'time_us' twice"},
      {"Results\nnodes,gpus,collective,size_bytes,time_ms\n1,8,all_reduce,64,1\n", ":2: has no 'time_us'"},
      {comma_titles + "1,8,broadcast,64,15\n", ":2: is of 'broadcast'; only all-reduce"}};
  for (const auto& [text, message] : cases) EXPECT_THAT(ReadFile(text).error, HasSubstr(message));
}

}  // namespace orrery::test
