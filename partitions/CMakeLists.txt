orrery_layer(partitions PUBLIC orrery_workload PRIVATE HDF5::HDF5 nlohmann_json::nlohmann_json)
target_compile_definitions(orrery_partitions PRIVATE ORRERY_VERSION="${PROJECT_VERSION}")
