orrery_layer(cli COLD ".*"
  LINKS PUBLIC orrery_calibration PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json)
orrery_embed(cli examples/starters starters.inc)
target_include_directories(orrery_cli SYSTEM PRIVATE ${TOML_INCLUDE_DIR})
target_compile_definitions(orrery_cli PRIVATE ORRERY_PYTHON_DESTINATION="${python_destination}"
  ORRERY_SUMMARY="${PROJECT_DESCRIPTION}")

# Where the program finds the study tools before it is installed.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/python)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/scripts/orrery ${PROJECT_BINARY_DIR}/python/orrery SYMBOLIC)

add_executable(orrery main.cpp)
target_link_libraries(orrery PRIVATE orrery_cli)
set_target_properties(orrery PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# The program writes its own schema, man page and completions, for cmake/install.cmake. Inside a Slurm step it would
# take itself for a rank.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/generated)
set(alone ${CMAKE_COMMAND} -E env --unset=OMPI_COMM_WORLD_SIZE --unset=PMIX_RANK --unset=PMI_RANK $<TARGET_FILE:orrery>)
add_custom_command(TARGET orrery POST_BUILD WORKING_DIRECTORY ${PROJECT_BINARY_DIR}/generated VERBATIM
  COMMAND ${alone} schema > orrery.schema.json
  COMMAND ${alone} man > orrery.1
  COMMAND ${alone} completion bash > orrery.bash
  COMMAND ${alone} completion zsh > _orrery
  COMMAND ${alone} completion fish > orrery.fish)

# Links under ASTRA-sim's names; see program_names.cpp. One set is for the build folder, and one is installed.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/astra-sim ${CMAKE_CURRENT_BINARY_DIR}/links)
foreach(name AstraSim_Analytical_Congestion_Unaware AstraSim_Analytical_Congestion_Aware AstraSimNetwork)
  file(CREATE_LINK ../orrery ${PROJECT_BINARY_DIR}/astra-sim/${name} SYMBOLIC)
  file(CREATE_LINK ../../bin/orrery ${CMAKE_CURRENT_BINARY_DIR}/links/${name} SYMBOLIC)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/links/${name} DESTINATION libexec/orrery)
endforeach()
