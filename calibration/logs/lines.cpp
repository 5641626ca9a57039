#include "calibration/logs/lines.h"

#include <algorithm>
#include <charconv>
#include <map>
#include <set>
#include <utility>

#include "calibration/logs/test_names.h"

namespace orrery {
namespace {

constexpr std::string_view decimal_digits = "0123456789";

/// The length of the blank, or of the decoration, that `text` starts with.
std::size_t filler_length(std::string_view text) {
  if (text.starts_with("\x1b["))
    return std::min(text.find_first_not_of("0123456789;?", 2), text.size() - 1) + 1;
  for (const std::string_view filler : {"\u00a0", "\ufeff", "&nbsp;"}) {
    if (text.starts_with(filler)) return filler.size();
  }
  return std::string_view(" \t#|`*\"\\").find(text[0]) != std::string_view::npos ? 1 : 0;
}

/// mpirun tags each piece of output, so a tag such as `[1,0]<stdout>:` comes again within a row.
void drop_repeated_tags(Words& words) {
  constexpr std::size_t longest_prefix = 8;
  for (std::size_t at = 0; at < std::min(words.size(), longest_prefix); ++at) {
    if (!words[at].starts_with('[') || words[at].find(']') == std::string::npos) continue;
    const std::string tag = words[at].substr(0, words[at].size() - without_prefix(words[at]).size());
    for (std::size_t later = at + 1; later < words.size(); ++later) {
      if (words[later].ends_with(tag)) words[later].resize(words[later].size() - tag.size());
    }
  }
  std::erase(words, "");
}

Words log_words(std::string_view text) {
  Words words(1);
  while (!text.empty()) {
    const std::size_t filler = filler_length(text);
    if (filler == 0) words.back() += text[0];
    if (filler > 0 && !words.back().empty()) words.emplace_back();
    text.remove_prefix(std::max<std::size_t>(filler, 1));
  }
  drop_repeated_tags(words);
  return words;
}

/// The length of `word` without the `:pid:thread` at its end; npos if it has none.
std::size_t length_before_process(std::string_view word) {
  for (int number = 0; number < 2; ++number) {
    const std::size_t colon = word.find_last_not_of(decimal_digits);
    if (colon == std::string_view::npos || word[colon] != ':' || colon + 1 == word.size())
      return std::string_view::npos;
    word = word.substr(0, colon);
  }
  return word.size();
}

/// Removes `host:pid:thread [device] NCCL INFO ...`. No blank comes before it, so the host is told
/// from the word that it is joined to by the names in the lists of ranks. An unlisted one stays.
void cut_debug_message(LogLine& line, const std::set<std::string>& hosts) {
  Words& words = line.words;
  const auto marker =
      std::ranges::adjacent_find(words, [](const std::string& first, const std::string& next) {
        return first == "NCCL" && (next == "INFO" || next == "WARN" || next == "TRACE" || next == "CALL");
      });
  if (marker == words.end()) return;
  line.is_cut = true;
  words.erase(marker, words.end());
  for (std::size_t at = words.size(); at-- > 0;) {
    const std::size_t length = length_before_process(words[at]);
    if (length == std::string_view::npos) continue;
    words.resize(at + 1);
    words[at].resize(length);
    std::size_t host = 0;
    while (host < length && !hosts.contains(words[at].substr(host))) ++host;
    words[at].resize(host);
    if (host == 0) words.pop_back();
    return;
  }
}

/// A clock or a date in a prefix changes from line to line, and so does not tell who wrote.
bool is_time_stamp(std::string_view word) {
  const std::size_t first = word.find_first_of(decimal_digits);
  const bool is_address = std::ranges::count(word, '.') > 2;
  return first <= 1 && !is_address && word.size() >= 8 &&
         word.find_first_not_of("0123456789-/:.,+TZ[]") == std::string_view::npos;
}

/// The first `count` words of `line` without time stamps, each with a blank after it.
std::string writer_text(const LogLine& line, std::size_t count) {
  std::string text;
  for (std::size_t at = 0; at < count; ++at) {
    if (!is_time_stamp(line.words[at])) text += line.words[at] + " ";
  }
  return text;
}

/// For each line, the number from 1 of the prefix that it shares with some header; 0 if there is none.
std::vector<std::size_t> writers_of(const std::vector<LogLine>& lines) {
  std::map<std::string, std::size_t> numbers;
  std::set<std::size_t, std::greater<>> lengths;
  for (const LogLine& line : lines) {
    if (!line.is_header()) continue;
    const std::string prefix = writer_text(line, std::min(line.find("size"), line.find("bytes")));
    if (prefix.empty()) continue;
    numbers.emplace(prefix, numbers.size() + 1);
    lengths.insert(prefix.size());
  }
  std::vector<std::size_t> writers(lines.size());
  std::vector<std::size_t> line_counts(numbers.size() + 1);
  for (std::size_t at = 0; at < lines.size() && numbers.size() > 1; ++at) {
    const std::string text = writer_text(lines[at], lines[at].words.size());
    const auto length = std::ranges::find_if(
        lengths, [&](std::size_t size) { return numbers.contains(text.substr(0, size)); });
    if (length != lengths.end()) ++line_counts[writers[at] = numbers.at(text.substr(0, *length))];
  }
  // What only its header has, such as the number of its line, is not a writer's.
  for (std::size_t& writer : writers) writer = line_counts[writer] > 1 ? writer : 0;
  return writers;
}

/// Writers that take turns no more often than they start runs wrote one after another.
bool are_interleaved(const std::vector<LogLine>& lines, const std::vector<std::size_t>& writers) {
  std::ptrdiff_t turns = 0;
  for (std::size_t at = 0, last = 0; at < lines.size(); ++at) {
    if (writers[at] > 0 && !lines[at].is_cut && std::exchange(last, writers[at]) != writers[at]) ++turns;
  }
  return turns > std::ranges::count_if(lines, &LogLine::is_header);
}

std::vector<std::vector<LogLine>> split_by_writer(std::vector<LogLine> lines) {
  constexpr std::size_t most_shared = 8;
  const std::vector<std::size_t> writers = writers_of(lines);
  if (!are_interleaved(lines, writers)) return {std::move(lines)};
  std::vector<std::vector<LogLine>> lists(std::ranges::max(writers) + 1);
  std::vector<LogLine> shared;
  std::vector<std::size_t> shared_seen(lists.size());
  for (std::size_t at = 0; at < lines.size(); ++at) {
    std::vector<LogLine>& own = lists[writers[at]];
    const std::size_t unseen = shared.size() - std::exchange(shared_seen[writers[at]], shared.size());
    if (writers[at] > 0) {
      own.insert(own.end(), shared.end() - static_cast<std::ptrdiff_t>(std::min(unseen, most_shared)),
                 shared.end());
    } else if (!tests_mentioned_in(lines[at].text()).empty()) {
      shared.push_back(lines[at]);
    }
    own.push_back(std::move(lines[at]));
  }
  return lists;
}

}  // namespace

std::string_view without_prefix(std::string_view word) { return word.substr(word.find_last_of(":>])") + 1); }

std::optional<std::uint64_t> whole_number(std::string_view word) {
  std::uint64_t number = 0;
  const auto [end, fault] = std::from_chars(word.data(), word.data() + word.size(), number);
  return fault == std::errc() && end == word.data() + word.size() ? std::optional(number) : std::nullopt;
}

std::size_t LogLine::find(std::string_view word) const {
  const auto is_it = [&](const std::string& own) { return own == word || without_prefix(own) == word; };
  return static_cast<std::size_t>(std::ranges::find_if(words, is_it) - words.begin());
}

std::string LogLine::after(std::string_view word) const {
  const std::size_t next = find(word) + 1;
  return next < words.size() ? words[next] : "";
}

std::string LogLine::text(std::size_t first) const {
  std::string joined;
  for (std::size_t at = first; at < words.size(); ++at) joined += (at > first ? " " : "") + words[at];
  return joined;
}

bool LogLine::is_header() const { return (after("size") == "count" || after("bytes") == "N") && has("type"); }

std::vector<std::vector<LogLine>> lines_by_writer(std::string_view text) {
  std::vector<LogLine> lines;
  std::set<std::string> hosts;
  for (std::uint32_t number = 1; !text.empty(); ++number) {
    const std::size_t end = std::min(text.find('\n'), text.size());
    // Docker keeps each line as a JSON string, and adds fields after it.
    const std::string_view line = text.substr(0, end);
    lines.push_back({number, log_words(line.substr(0, line.find(R"(\n",)"))), text[0] == ' '});
    if (lines.back().has("Rank") && lines.back().has("device")) hosts.insert(lines.back().after("on"));
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  for (LogLine& line : lines) cut_debug_message(line, hosts);
  std::erase_if(lines, [](const LogLine& line) { return line.words.empty(); });
  return split_by_writer(std::move(lines));
}

}  // namespace orrery
