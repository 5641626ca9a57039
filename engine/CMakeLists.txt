orrery_layer(engine
  PUBLIC Boost::serialization fmt::fmt absl::flat_hash_map absl::flat_hash_set absl::node_hash_set absl::btree absl::inlined_vector
  PRIVATE MPI::MPI_CXX nlohmann_json::nlohmann_json yaml-cpp)
