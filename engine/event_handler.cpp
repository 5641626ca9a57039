#include "engine/event_handler.h"

#include <fmt/core.h>

#include <algorithm>

#include "engine/field_codec.h"
#include "support/error.h"

namespace orrery {

void EventHandler::transfer_payload(StateArchive& archive, Event& event) {
  const std::string bytes = archive.pass(
      "payload", std::string(reinterpret_cast<const char*>(event.data.data()), event.data.size()));
  std::memcpy(event.data.data(), bytes.data(), std::min(bytes.size(), event.data.size()));
}

std::uint8_t HandlerTable::add(EventHandler& handler, std::string name) {
  if (handlers_.size() > UINT8_MAX) throw Error(ExitCode::failure, "internal error: too many event handlers");
  const auto is_unnamed = [](const std::string& other) { return other.starts_with('#'); };
  if (name.empty()) name = fmt::format("#{}", std::ranges::count_if(names_, is_unnamed));
  // A backend that is made of others has several handlers of one name.
  if (std::ranges::count(names_, name) > 0) name += fmt::format(" {}", names_.size());
  names_.push_back(std::move(name));
  handlers_.push_back(&handler);
  return static_cast<std::uint8_t>(handlers_.size() - 1);
}

void HandlerTable::transfer(StateArchive& archive, Event& event) const {
  archive.field("time", event.time)
      .field("tag", event.tag)
      .field("age", event.age)
      .field("source", event.source)
      .field("target", event.target);
  const std::uint64_t serial = archive.pass("serial", event.serial_and_kind >> Event::kind_bits);
  const auto name = std::ranges::find(names_, archive.pass("handler", names_[event.handler()]));
  if (name == names_.end()) field_codec::refuse_misfit();
  event.stamp(serial, {static_cast<std::uint8_t>(name - names_.begin()), archive.pass("code", event.code())});
  of(event).transfer_payload(archive, event);
  of(event).transfer_event(archive, event);
}

}  // namespace orrery
