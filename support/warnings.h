#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "support/fields.h"

namespace orrery {

/// Collects warnings: things that the user should check before trusting a result. Each topic is
/// reported once per run.
class Warnings {
 public:
  /// Of the texts given for one topic, the one with the lowest precedence (usually an NPU id) is
  /// kept, so that the choice does not depend on the partition.
  void add(const std::string& topic, const std::string& text, std::int64_t precedence = 0);
  void add(const std::string& text) { add(text, text); }
  void merge(const Warnings& other);
  void drop(const std::string& topic) { by_topic_.erase(topic); }

  /// The texts that no earlier call has returned.
  std::vector<std::string> take_new();
  [[nodiscard]] std::vector<std::string> all() const;

  void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, by_topic_); }

 private:
  struct Entry {
    std::string text;
    std::int64_t precedence = 0;
    bool taken = false;

    void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, text, precedence); }
  };

  std::map<std::string, Entry> by_topic_;
};

/// Directs the warnings of file and value readers to a `Warnings` for the scope's lifetime, so that
/// it need not be passed to each of them. Scopes nest, and the innermost applies.
class WarningScope {
 public:
  explicit WarningScope(Warnings& warnings) : outer_(std::exchange(current(), &warnings)) {}
  ~WarningScope() { current() = outer_; }
  WarningScope(const WarningScope&) = delete;
  WarningScope& operator=(const WarningScope&) = delete;

  static void add(const std::string& topic, const std::string& text, std::int64_t precedence = 0) {
    if (current() != nullptr) current()->add(topic, text, precedence);
  }
  static void add(const std::string& text) { add(text, text); }

 private:
  static Warnings*& current();

  Warnings* outer_;
};

}  // namespace orrery
