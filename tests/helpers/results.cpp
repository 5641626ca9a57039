#include "tests/helpers/results.h"

#include <hdf5.h>

#include <algorithm>
#include <numeric>
#include <stdexcept>

namespace orrery::test {
namespace {

template <class Read>
Texts read_texts(std::size_t count, Read read) {
  std::vector<char*> pointers(count);
  if (count > 0) read(pointers.data());
  Texts texts(pointers.begin(), pointers.end());
  for (char* pointer : pointers) H5free_memory(pointer);
  return texts;
}

void read_dataset(hid_t file, const std::string& name, Results& results) {
  const hid_t dataset = H5Dopen2(file, name.c_str(), H5P_DEFAULT);
  const hid_t type = H5Dget_type(dataset);
  const hid_t space = H5Dget_space(dataset);
  const auto count = static_cast<std::size_t>(H5Sget_simple_extent_npoints(space));
  // The default buffer of 1 MiB takes longer to clear than a test's tables take to read.
  const hid_t transfer = H5Pcreate(H5P_DATASET_XFER);
  H5Pset_buffer(transfer, 4096, nullptr, nullptr);
  const auto read = [&](void* into) { H5Dread(dataset, type, H5S_ALL, H5S_ALL, transfer, into); };
  if (H5Tget_class(type) == H5T_STRING) results.texts[name] = read_texts(count, read);
  if (H5Tget_class(type) == H5T_INTEGER) read((results.integers[name] = Integers(count)).data());
  if (H5Tget_class(type) == H5T_FLOAT) read((results.reals[name] = std::vector<double>(count)).data());

  const hid_t unit = H5Aopen(dataset, "unit", H5P_DEFAULT);
  if (unit < 0) throw std::runtime_error(name + " has no unit");
  const hid_t unit_type = H5Aget_type(unit);
  results.units[name] = read_texts(1, [&](void* into) { H5Aread(unit, unit_type, into); })[0];
  for (const hid_t id : {unit_type, unit, transfer, space, type, dataset}) H5Idec_ref(id);
}

void read_attributes(hid_t file, const char* object, Results& results) {
  Texts names;
  const auto note = [](hid_t /*at*/, const char* name, const H5A_info_t* /*info*/, void* list) {
    static_cast<Texts*>(list)->emplace_back(name);
    return 0;
  };
  H5Aiterate_by_name(file, object, H5_INDEX_NAME, H5_ITER_INC, nullptr, note, &names, H5P_DEFAULT);
  for (const std::string& name : names) {
    const hid_t attribute = H5Aopen_by_name(file, object, name.c_str(), H5P_DEFAULT, H5P_DEFAULT);
    const hid_t type = H5Aget_type(attribute);
    if (H5Tget_class(type) != H5T_STRING)
      H5Aread(attribute, H5T_NATIVE_DOUBLE, &results.attributes[object + ("@" + name)]);
    for (const hid_t id : {type, attribute}) H5Idec_ref(id);
  }
}

template <class Columns>
void add_differences(const Columns& one, const Columns& other, Texts& names) {
  for (const auto& [name, values] : one) {
    if (!name.starts_with("run/") && (!other.contains(name) || other.at(name) != values))
      names.push_back(name);
  }
}

}  // namespace

Results read_results(const std::string& path) {
  const hid_t file = H5Fopen(path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT);
  if (file < 0) throw std::runtime_error("cannot open " + path);
  Texts names;
  const auto note = [](hid_t /*at*/, const char* name, const H5O_info_t* info, void* list) {
    if (info->type == H5O_TYPE_DATASET) static_cast<Texts*>(list)->emplace_back(name);
    return 0;
  };
#if H5_VERSION_GE(1, 12, 0)
  H5Ovisit3(file, H5_INDEX_NAME, H5_ITER_INC, note, &names, H5O_INFO_BASIC);
#else
  H5Ovisit2(file, H5_INDEX_NAME, H5_ITER_INC, note, &names, H5O_INFO_BASIC);
#endif
  Results results;
  for (const std::string& name : names) read_dataset(file, name, results);
  read_attributes(file, "/", results);
  read_attributes(file, "run", results);
  H5Fclose(file);
  return results;
}

std::int64_t Results::last_finish() const { return std::ranges::max(finish()); }

std::int64_t Results::total(const std::string& name) const {
  return std::accumulate(integers.at(name).begin(), integers.at(name).end(), std::int64_t{0});
}

std::int64_t Results::link_bytes(std::int64_t source, std::int64_t target) const {
  std::int64_t bytes = 0;
  for (std::size_t i = 0; i < (*this)["links/bytes"].size(); ++i) {
    if ((*this)["links/source"][i] == source && (*this)["links/target"][i] == target)
      bytes += (*this)["links/bytes"][i];
  }
  return bytes;
}

Texts Results::differences(const Results& other) const {
  Texts names;
  add_differences(integers, other.integers, names);
  add_differences(reals, other.reals, names);
  add_differences(texts, other.texts, names);
  add_differences(other.units, units, names);
  return names;
}

}  // namespace orrery::test
