orrery_layer(partitions PUBLIC orrery_workload PRIVATE orrery_hdf5 ZLIB::ZLIB nlohmann_json::nlohmann_json ${METIS_LIBRARY})
target_include_directories(orrery_partitions SYSTEM PRIVATE ${METIS_INCLUDE_DIR})
target_compile_definitions(orrery_partitions PRIVATE ORRERY_VERSION="${PROJECT_VERSION}")
