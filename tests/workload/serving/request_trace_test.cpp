#include "tests/helpers/serving.h"

namespace orrery::test {
namespace {

const std::string azure_titles = "TIMESTAMP,ContextTokens,GeneratedTokens\n";

Study& with_trace(Study& study, const std::string& text, const std::string& requests = "",
                  const std::string& keys = "") {
  study.folder.write("trace", text);
  return study.scenario(
      scenario_of(slow_servers(4), serving_job(keys + "requests: {trace: trace" + requests + "}")));
}

Results replay(const std::string& text, const std::string& requests = "", const std::string& keys = "") {
  Study study;
  return with_trace(study, text, requests, keys).run();
}

std::string mooncake_line(int milliseconds, int input, const std::string& hashes) {
  return fmt::format(R"({{"timestamp": {}, "input_length": {}, "output_length": 2, "hash_ids": [{}]}})"
                     "\n",
                     milliseconds, input, hashes);
}

}  // namespace

TEST(RequestTrace, AzuresCsvIsReadAsPeopleSaveIt) {
  for (const std::string& text :
       {azure_titles + "2023-12-31 23:59:59.9990000,10,2\n2024-01-01 00:00:00.0012345,20,3\n",
        azure_titles + "2024-01-01T01:00:00.0012345+01:00,20,3\r\n\r\n2023-12-31 23:59:59.999Z,\"10\",2.0",
        std::string(
            "A title\nGenerated "
            "Tokens;timestamp;context_tokens;note\n2;1700000000,5;10;\n3;1700000000,5022345;20;x\n")}) {
    const Results results = replay(text);
    EXPECT_THAT(results["requests/arrival_ns"], ElementsAre(0, near(2'234'500, 1e-4))) << text;
    EXPECT_THAT(results["requests/input_tokens"], ElementsAre(10, 20));
    EXPECT_THAT(results["requests/output_tokens"], ElementsAre(2, 3));
  }
}

TEST(RequestTrace, MooncakesHashesSayWhatIsReused) {
  const std::string text = mooncake_line(5, 1100, "0, 1, 2") + mooncake_line(25, 1600, "0, 1, 3, 4") +
                           mooncake_line(45, 1600, "9, 1, 3, 5") + mooncake_line(65, 1024, "0, 1");
  const Results results = replay(text, ", speed-up: 2", "router: prefix, ");
  EXPECT_THAT(results["requests/arrival_ns"], ElementsAre(0, 10'000'000, 20'000'000, 30'000'000));
  // A block after another beginning is another block, and one token is always computed.
  EXPECT_THAT(results["requests/cached_tokens"], ElementsAre(0, 1024, 0, 512));
  EXPECT_THAT(replay(text, "", "replicas: 1, prefix-reuse: off, ")["requests/cached_tokens"], Each(0));
}

TEST(RequestTrace, ItsLengthsCanGoWithOtherArrivalsAndLimits) {
  const std::string text = azure_titles + "0,10,2\n1,20,2\n2,0,2\n";
  EXPECT_THAT(replay(text, ", rate: 100/s, arrival-cv: 0")["requests/arrival_ns"],
              ElementsAre(10'000'000, 20'000'000, 30'000'000));
  EXPECT_THAT(replay(text, ", duration: 1500ms")["requests/input_tokens"], ElementsAre(10, 20));
  const Results closed = replay(text, ", clients: 3", "cache-tokens: 16, ");
  EXPECT_THAT(closed["requests/outcome"], ElementsAre(1, 2, 1));
  EXPECT_THAT(closed.warnings(),
              testing::UnorderedElementsAre(HasSubstr("trace:3: a request of 20 + 2 tokens is longer"),
                                            HasSubstr("trace:4: the prompt has no tokens")));
}

TEST(RequestTrace, AFaultNamesItsLine) {
  for (const auto& [text, mention] : std::vector<std::pair<std::string, std::string>>{
           {"", "is no trace of requests"},
           {azure_titles, "has no requests"},
           {azure_titles + "0,1,1\n01/02/2024 10:00:00,1,1\n", "trace:3: the time is '01/02/2024 10:00:00'"},
           {azure_titles + "2023-02-30 10:00:00,1,1\n", "trace:2: the time is"},
           {azure_titles + "0,1.000,1\n", "trace:2: the length of the prompt is '1.000'"},
           {azure_titles + "0,1,-1\n", "trace:2: the length of the answer"},
           {azure_titles + "0,1,024,5\n", "trace:2: has 4 cells for 3 columns"},
           {azure_titles + "0,1,1\n1e9,1,1\n", "trace:3: comes months after"},
           {mooncake_line(0, 5, "") + "\n{\"timestamp\": 1,\n", "trace:3: is not valid JSON"},
           {mooncake_line(0, 5, "") + R"({"timestamp": 1, "input_length": 5})", "trace:2: "},
           {mooncake_line(0, 5, "\"a\""), "trace:1: 'hash_ids'"}}) {
    Study study;
    EXPECT_THAT(with_trace(study, text).fault(), HasSubstr(mention)) << text;
  }
}

}  // namespace orrery::test
