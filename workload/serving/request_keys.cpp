#include <fmt/core.h>

#include <algorithm>

#include "engine/time_text.h"
#include "support/text/text.h"
#include "workload/serving/requests.h"

namespace orrery::serving {
namespace {

/// Simulated time ends after 106 days.
constexpr double longest_seconds = 5e6;

KeyTable length_keys(Lengths& lengths) {
  const Format<double> tokens = {"above 0", [](const Value& value) {
                                   if (value.positive() > longest_text)
                                     value.fail(fmt::format("is too large; give at most {}", longest_text));
                                   return value.positive();
                                 }};
  return KeyTable{
      Key("mean", lengths.mean, tokens, Default::is("none"),
          "Without it, all lengths between the bounds are as likely"),
      Key("deviation", lengths.deviation, tokens, Default::is("none"),
          "The standard deviation of a log-normal distribution. Without it, they are exponential"),
      Key("least", lengths.least, as::count(1, longest_text), "1", "Shorter draws become this"),
      Key("most", lengths.most, as::count(1, longest_text), Default::is("none"), "Longer draws become this")}
      .finish([&lengths](Keys& keys) {
        keys.refuse_unused();
        if (lengths.mean == 0) keys.require(lengths.deviation > 0 ? "mean" : "most");
        if (lengths.least > lengths.most) keys.require("most").fail("is below 'least'; raise it");
        if (lengths.mean > 0 && (lengths.mean < lengths.least || lengths.mean > lengths.most))
          keys.require("mean").fail("is not between 'least' and 'most'; change one of them");
      });
}

Format<Lengths> lengths_format() {
  Format<Lengths> format = as::map<Lengths>(length_keys);
  format.description = "a number of tokens, or a map";
  format.read = [of_map = format.read](const Value& value) {
    return value.is_map() ? of_map(value)
                          : Lengths{value.count(1, longest_text), value.count(1, longest_text)};
  };
  return format;
}

KeyTable arrival_keys(RequestLoad& load) {
  const Default one_way = Default::is("one of these three");
  const Format<double> variation = {"0 to 10", [](const Value& value) {
                                      if (value.non_negative() > 10) value.fail("is too large; give 0 to 10");
                                      return value.non_negative();
                                    }};
  const auto unless = [](const auto& has_effect, const char* needed) {
    return [=] { return has_effect() ? std::string() : fmt::format("has no effect {}", needed); };
  };
  return KeyTable{
      Key("clients", load.clients, as::count(1, 1U << 20), one_way,
          "A closed loop: each sends a request when its last has ended"),
      Key("rate", load.per_second, Format<double>{"such as `20/s`", read_per_second}, one_way,
          "An open loop with this mean")
          .then([&load](const Value& given) {
            if (load.clients > 0) given.fail("does not go with 'clients'; leave out one of the two");
          }),
      Key(
          "trace", "a path",
          [&load](const Value& given) { load.trace = read_request_trace(locate_file(given)); }, one_way,
          "[A file of requests](serving.md#traces). Beside one of the other two, it gives only the prompts "
          "and answers"),
      Key("think-time", load.think_time, delay_format(as::duration()), "0 ns",
          "What a client waits between two requests")
          .warns(unless([&load] { return load.clients > 0; }, "without 'clients'")),
      Key("arrival-cv", load.arrival_cv, variation, "1",
          "The deviation of the gaps, which are gamma-distributed, over their mean: 0 is even, 1 Poisson, "
          "and more is bursty")
          .warns(unless([&load] { return load.per_second > 0; }, "without 'rate'")),
      Key("speed-up", load.speed_up, as::ratio(), "1", "The trace's requests come so many times as fast")
          .warns(unless([&load] { return load.clients == 0 && load.per_second == 0; },
                        "beside 'clients' or 'rate'"))}
      .shows("trace", load.trace.path)
      .also(load.trace);
}

KeyTable prompt_keys(RequestLoad& load) {
  const auto refuse_beside_trace = [&load](const Value& given) {
    if (load.is_traced())
      given.fail("does not go with 'trace', which has the prompts and answers; leave it out");
  };
  const Default unless_traced = Default::is("required without `trace`");
  return {Key("input", load.input, lengths_format(), unless_traced, "The tokens of a prompt")
              .then(refuse_beside_trace),
          Key("output", load.output, lengths_format(), unless_traced,
              "The tokens of an answer, with the same keys")
              .then(refuse_beside_trace)
              .in_own_section(),
          Key("prefix", load.prefix_tokens, as::count(1, longest_text), Default::is("none"),
              "So many tokens at the start of a prompt are common to many, as a system prompt is")
              .then([&load, refuse_beside_trace](const Value& given) {
                refuse_beside_trace(given);
                load.prefixes = 1;
                if (load.prefix_tokens > load.input.most)
                  given.fail("is longer than any 'input', which includes it; lower it, or raise that");
              }),
          Key("prefixes", load.prefixes, as::count(1, most_requests_of_job), Default::is("1"),
              "How many different ones there are, all as likely")
              .then([&load](const Value& given) {
                if (load.prefix_tokens == 0) given.fail("needs 'prefix', their length in tokens; give that");
              })};
}

void complete_count(RequestLoad& load, double rounds, Keys& keys) {
  const Value* count = keys.find("count");
  const bool is_timed = load.duration != Duration::forever();
  if (load.is_traced()) {
    const auto listed = static_cast<std::uint32_t>(load.trace.entries.size());
    if (count != nullptr && load.count > listed)
      count->fail(fmt::format("is more than the trace's {}; lower it", counted(listed, "request")));
    load.count = std::min(load.count, listed);
  } else if (count == nullptr && !is_timed) {
    if (load.clients == 0) keys.require("rate").fail("would never end; give 'duration' or 'count'");
    load.give_each_client(rounds);
  }
  if (load.per_second > 0 && load.count == most_requests_of_job &&
      load.per_second * load.duration.ns() / 1e9 > most_requests_of_job)
    keys.require("rate").fail(fmt::format("makes more than the limit of {} requests; lower it, or 'duration'",
                                          most_requests_of_job));
  if (load.warm_up_time >= load.duration)
    keys.require("warm-up").fail("is no shorter than 'duration'; lower it");
  if (load.warm_up >= load.count)
    keys.require("warm-up").fail(
        fmt::format("leaves none of the {} to measure; lower it", counted(load.count, "request")));
}

void refuse_endless_arrivals(const RequestLoad& load, Keys& keys) {
  if (load.clients > 0) return;
  const bool has_rate = load.per_second > 0;
  const double gaps = load.duration != Duration::forever() ? 100 : load.count;
  const double seconds = has_rate ? gaps / load.per_second
                                  : load.trace.entries[load.count - 1].arrival.ns() / 1e9 / load.speed_up;
  if (seconds > longest_seconds)
    keys.require(has_rate ? "rate" : "speed-up").fail("spreads the requests over months; raise it");
}

}  // namespace

double read_per_second(const Value& value) {
  const std::string text = value.text();
  const std::size_t slash = std::min(text.find('/'), text.size());
  const std::string unit = slash < text.size() ? folded(text.substr(slash + 1)) : "s";
  double seconds = unit == "s" || unit == "sec" || unit == "second" ? 1 : 0;
  if (unit == "min" || unit == "minute") seconds = 60;
  if (unit == "h" || unit == "hour") seconds = 3600;
  const double count = parse_number(trimmed(std::string_view(text).substr(0, slash))).value_or(0);
  if (seconds == 0 || count <= 0)
    value.fail(fmt::format("is {}; give requests over time, such as 20/s or 600/min", in_quotes(text)));
  return count / seconds;
}

Format<Duration> delay_format(Format<Duration> format) {
  format.read = [read = format.read](const Value& value) {
    if (read_nanoseconds(value) > 3600e9) value.fail("is too long; give at most an hour");
    return read(value);
  };
  return format;
}

KeyTable RequestLoad::keys(const double& rounds) {
  const auto read_warm_up = [this](const Value& given) {
    if (has_unit(given)) {
      warm_up_time = read_duration(given);
    } else {
      warm_up = given.count(0, most_requests_of_job);
    }
  };
  return arrival_keys(*this)
      .add(prompt_keys(*this))
      .add({Key("count", count, as::count(1, most_requests_of_job),
                Default::is("the trace's, or the software's `benchmark-rounds` for each client"),
                "No more requests come after so many"),
            Key("duration", duration, as::positive_duration(), Default::is("none"),
                "Nor after this time. Those under way are served to their end"),
            Key("warm-up", "a number of requests, or a time", read_warm_up, "0",
                "The first requests are left out of the figures")})
      .shows("warm-up", warm_up)
      .shows_as("warm_up_ns", [this](JsonWriter& json) { json.value(warm_up_time.ns()); })
      .also(warm_up_time)
      .finish([this, &rounds](Keys& keys) {
        keys.refuse_unused();
        if (clients == 0 && per_second == 0 && !is_traced())
          (keys.find("input") != nullptr ? keys.require("input") : keys.require("rate"))
              .fail("does not say when requests come; give 'clients', 'rate' or 'trace' beside it");
        if (!is_traced()) {
          keys.require("input");
          keys.require("output");
        }
        complete_count(*this, rounds, keys);
        refuse_endless_arrivals(*this, keys);
      });
}

}  // namespace orrery::serving
