set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)
find_package(Boost REQUIRED CONFIG COMPONENTS serialization)
# The first release with H5Pset_file_locking.
find_package(HDF5 1.10.7 REQUIRED COMPONENTS C)
include(${CMAKE_CURRENT_LIST_DIR}/hdf5.cmake)
find_package(CLI11 REQUIRED)
find_package(ZLIB REQUIRED)
find_package(absl REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(pugixml REQUIRED)
find_package(yaml-cpp REQUIRED)
find_path(TOML_INCLUDE_DIR toml++/toml.h REQUIRED)
find_path(METIS_INCLUDE_DIR metis.h REQUIRED)
find_library(METIS_LIBRARY metis REQUIRED)
find_path(PROTOZERO_INCLUDE_DIR protozero/pbf_reader.hpp REQUIRED)

# Those that Orrery's headers include.
set(header_libraries Boost::serialization fmt::fmt absl::flat_hash_map absl::flat_hash_set absl::node_hash_set
  absl::btree absl::inlined_vector)
# Those that only its sources use, apart from HDF5.
set(source_libraries MPI::MPI_CXX yaml-cpp pugixml::pugixml ZLIB::ZLIB ${METIS_LIBRARY})
