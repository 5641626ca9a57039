#include "network/packet/transports/transport_registry.h"

#include "network/packet/packet_config.h"
#include "network/packet/transports/built_in_transports.h"

namespace orrery {
namespace {

Registry<TransportType>& mutable_transport_types() {
  static Registry<TransportType> types("transport",
                                       {
                                           roce_type(),
                                           tcp_type(),
                                           datagram_type(),
                                           uet_type(),
                                       },
                                       {"uet"});
  return types;
}

}  // namespace

const Registry<TransportType>& transport_types() { return mutable_transport_types(); }

void register_transport(TransportType type) {
  if (!type.make) throw std::invalid_argument(in_quotes(type.name) + " needs a function that makes it");
  mutable_transport_types().make_way_for(type.name);
  mutable_transport_types().add(std::move(type), PacketConfig().keys().names());
}

}  // namespace orrery
