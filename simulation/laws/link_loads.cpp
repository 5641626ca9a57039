#include "simulation/laws/link_loads.h"

#include <utility>

#include "simulation/results/table_gatherer.h"

namespace orrery {
namespace {

/// A TableSink that gathers only the table of links, and ignores a backend's other tables.
class LinkVisitor final : public TableSink {
 public:
  LinkVisitor(const Model& model, const std::function<void(const LinkLoad&)>& visit, BytesByNpu* brought)
      : topology_(model.topology()), visit_(visit), brought_(brought), gatherer_(model.ranks(), nullptr) {}

  void begin(TableLayout layout) override {
    is_links_ = layout.name == "links" && layout.complete;
    if (!is_links_) return;
    layout.complete = [this, complete = std::move(layout.complete)](std::int64_t key,
                                                                    std::span<std::int64_t> row) {
      complete(key, row);
      visit_(load_of(key, row.data()));
    };
    gatherer_.begin(std::move(layout));
  }
  void add(std::int64_t key, std::initializer_list<std::int64_t> row) override {
    if (!is_links_) return;
    gatherer_.add(key, row);
    if (brought_ == nullptr) return;
    if (const LinkLoad part = load_of(key, row.begin()); !topology_.is_switch(part.port.peer))
      (*brought_)[part.port.peer] += part.bytes;
  }
  void end() override {
    if (is_links_) gatherer_.end();
  }

 private:
  [[nodiscard]] LinkLoad load_of(std::int64_t key, const std::int64_t* row) const {
    const auto [node, port] = link_of_key(key);
    return {node, topology_.port(node, port), static_cast<Bytes>(row[2]), row[3]};
  }

  const Topology& topology_;
  const std::function<void(const LinkLoad&)>& visit_;
  BytesByNpu* brought_;
  TableGatherer gatherer_;
  bool is_links_ = false;
};

}  // namespace

void for_each_link_load(const Model& model, const std::function<void(const LinkLoad&)>& visit,
                        BytesByNpu* brought) {
  LinkVisitor visitor(model, visit, brought);
  model.network().report(visitor);
}

std::string name_of(const Topology& topology, const LinkLoad& link) {
  return "the link from " + name_of(topology, link.node) + " to " + name_of(topology, link.port.peer);
}

}  // namespace orrery
