#include "system/memory/data_path.h"

namespace orrery {

[[gnu::noinline]] void DataPath::decompress(NpuSite site, const Token& token, std::uint32_t stream) {
  const Compression& compression = site.context.config.compression;
  site.context.network.sim_schedule(site.npu,
                                    compression.time(token.bytes, compression.decompress_ns_per_byte),
                                    resume(Resume::decompressed, decompressing_->add({token, stream})));
}

void DataPath::on_decompressed(NpuSite site, const SlotPool<Stream>& streams, std::uint32_t slot) {
  const CompressedToken done = (*decompressing_)[slot];
  decompressing_->release(slot);
  carry(site, *streams[done.stream].phase, done.token, done.stream);
}

void DataPath::CompressedToken::transfer(StateArchive& archive) {
  archive.field("bytes", token.bytes)
      .field("reduces", token.reduces)
      .field("is_own", token.is_own)
      .field("is_forwarded", token.is_forwarded)
      .field("stream", stream);
}

void DataPath::transfer(StateArchive& archive) {
  archive.group_if(decompressing_.exists(), "packed_tokens", [&] { decompressing_->transfer(archive); });
  archive.group_if(bus_.exists(), "bus", [&] { bus_->transfer(archive); });
}

}  // namespace orrery
