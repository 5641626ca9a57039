orrery_layer(cli PUBLIC orrery_partitions PRIVATE CLI11::CLI11)

add_executable(orrery main.cpp)
target_link_libraries(orrery PRIVATE orrery_cli)
set_target_properties(orrery PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
