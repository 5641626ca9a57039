orrery_layer(engine PUBLIC ${header_libraries} PRIVATE MPI::MPI_CXX nlohmann_json::nlohmann_json yaml-cpp)
