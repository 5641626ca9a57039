include(CMakePackageConfigHelpers)

install(TARGETS orrery orrery_library EXPORT OrreryTargets RUNTIME DESTINATION bin ARCHIVE DESTINATION lib)
set_target_properties(orrery PROPERTIES EXPORT_NAME program)
install(DIRECTORY include/orrery/ ${layers} DESTINATION include/orrery FILES_MATCHING PATTERN *.h)
install(EXPORT OrreryTargets NAMESPACE Orrery:: DESTINATION lib/cmake/Orrery)
# Later releases keep this one's interface.
write_basic_package_version_file(OrreryConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/OrreryConfig.cmake ${PROJECT_BINARY_DIR}/OrreryConfigVersion.cmake DESTINATION lib/cmake/Orrery)

install(DIRECTORY scripts/orrery DESTINATION ${python_destination} PATTERN __pycache__ EXCLUDE)
# Debian's Python searches that folder under /usr, but has one of its own under /usr/local.
install(CODE [[
  execute_process(COMMAND /usr/bin/python3 -c "import sysconfig; print(sysconfig.get_path('purelib'), end='')"
    OUTPUT_VARIABLE site ERROR_QUIET)
  string(FIND "${site}" "${CMAKE_INSTALL_PREFIX}/lib/python3." position)
  if(position EQUAL 0)
    file(WRITE "$ENV{DESTDIR}${site}/orrery.pth" "../../python3/dist-packages\n")
    list(APPEND CMAKE_INSTALL_MANIFEST_FILES "${site}/orrery.pth")
  endif()
]])

install(DIRECTORY docs examples profiles DESTINATION share/orrery USE_SOURCE_PERMISSIONS
  PATTERN __pycache__ EXCLUDE PATTERN build EXCLUDE)
install(DIRECTORY bench/scenarios bench/large DESTINATION share/orrery/bench)
install(FILES bench/scaling.sbatch DESTINATION share/orrery/bench)
install(FILES README.md LICENSE DESTINATION share/orrery)
install(FILES LICENSE DESTINATION share/doc/orrery RENAME copyright)

set(generated ${PROJECT_BINARY_DIR}/generated)
install(FILES ${generated}/orrery.schema.json DESTINATION share/orrery)
install(FILES ${generated}/orrery.1 DESTINATION share/man/man1)
install(FILES ${generated}/orrery.bash DESTINATION share/bash-completion/completions RENAME orrery)
install(FILES ${generated}/orrery.fish DESTINATION share/fish/vendor_completions.d)
# Debian's zsh searches site-functions only under /usr/local.
install(CODE "set(zsh_completion \"${generated}/_orrery\")")
install(CODE [[
  set(folder site-functions)
  if(CMAKE_INSTALL_PREFIX STREQUAL /usr)
    set(folder vendor-completions)
  endif()
  file(INSTALL "${zsh_completion}" DESTINATION "${CMAKE_INSTALL_PREFIX}/share/zsh/${folder}")
]])

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_NAME orrery)
set(CPACK_PACKAGE_CONTACT "The Orrery project" CACHE STRING "The maintainer of the Debian package")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Parallel simulator of AI clusters, for training and serving")
set(CPACK_PACKAGE_DESCRIPTION "Simulates the training and serving of models, with their collectives and
networks, on any number of MPI ranks, and plans their layouts. It reads its own
scenarios or ASTRA-sim's files. It comes with tools for sweeps, reports and
timelines, and with a C++ library for further backends and algorithms.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "openmpi-bin, python3 (>= 3.10), python3-h5py (>= 3.5), \
python3-matplotlib (>= 3.6), python3-numpy, python3-pandas, python3-yaml")
# Only for programs that link the library.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "cmake, g++, make, libabsl-dev, libboost-serialization-dev, libfmt-dev, \
libhdf5-dev, libmetis-dev, libopenmpi-dev, libpugixml-dev, libyaml-cpp-dev, zlib1g-dev")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_SOURCE_DIR}/cmake/debian/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
