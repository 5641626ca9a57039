orrery_layer(cli PUBLIC orrery_calibration PRIVATE CLI11::CLI11)
target_include_directories(orrery_cli SYSTEM PRIVATE ${TOML_INCLUDE_DIR})

add_executable(orrery main.cpp)
target_link_libraries(orrery PRIVATE orrery_cli)
set_target_properties(orrery PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
