#include "simulation/results/hdf5_file.h"

#include <hdf5.h>

#include <cerrno>
#include <filesystem>
#include <utility>
#include <vector>

namespace orrery {
namespace {

hsize_t size_of(const Hdf5File::Values& values) {
  return std::visit([](auto span) { return span.size(); }, values);
}

}  // namespace

/// Owns an HDF5 identifier, and releases it on destruction.
class Hdf5File::Handle {
 public:
  explicit Handle(hid_t id) : id_(id) {}
  ~Handle() { H5Idec_ref(id_); }
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;

  hid_t operator*() const { return id_; }

 private:
  hid_t id_;
};

std::int64_t Hdf5File::check(std::int64_t result) const {
  if (result < 0) throw_write_failure(pending_.target(), errno);
  return result;
}

Hdf5File::Hdf5File(const std::string& path, Start start) : pending_(path) {
  // After a failed write the library crashes if it tries to close the file again at exit.
  H5dont_atexit();
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  const Handle access(check(H5Pcreate(H5P_FILE_ACCESS)));
  // No locking: no other process knows the temporary name, and cluster file systems often refuse
  // locks.
  check(H5Pset_file_locking(*access, false, true));
  if (start == Start::empty) {
    file_ = check(H5Fcreate(pending_.path().c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, *access));
  } else {
    std::error_code fault;
    std::filesystem::copy_file(path, pending_.path(), std::filesystem::copy_options::overwrite_existing,
                               fault);
    if (fault) throw_write_failure(path, fault.value());
    file_ = check(H5Fopen(pending_.path().c_str(), H5F_ACC_RDWR, *access));
  }
  text_type_ = check(H5Tcopy(H5T_C_S1));
  check(H5Tset_size(text_type_, H5T_VARIABLE));
  check(H5Tset_cset(text_type_, H5T_CSET_UTF8));
}

Hdf5File::~Hdf5File() {
  H5Tclose(text_type_);
  if (file_ >= 0) H5Fclose(file_);
}

std::int64_t Hdf5File::type_of(const Values& values) const {
  if (std::holds_alternative<std::span<const std::string>>(values)) return text_type_;
  return std::holds_alternative<std::span<const double>>(values) ? H5T_NATIVE_DOUBLE : H5T_NATIVE_INT64;
}

void Hdf5File::create(const std::string& name, std::int64_t type, std::int64_t space,
                      std::int64_t properties) {
  const Handle link(check(H5Pcreate(H5P_LINK_CREATE)));
  check(H5Pset_create_intermediate_group(*link, 1));
  check(H5Dclose(check(H5Dcreate2(file_, name.c_str(), type, space, *link, properties, H5P_DEFAULT))));
}

void Hdf5File::write(const std::string& name, Values values, std::int64_t memory_space,
                     std::int64_t file_space) {
  if (size_of(values) == 0) return;
  const void* data = std::visit([](auto span) -> const void* { return span.data(); }, values);
  std::vector<const char*> pointers;
  if (const auto* texts = std::get_if<std::span<const std::string>>(&values)) {
    for (const std::string& text : *texts) pointers.push_back(text.c_str());
    data = pointers.data();
  }
  const Handle dataset(check(H5Dopen2(file_, name.c_str(), H5P_DEFAULT)));
  // For each write of text HDF5 clears a conversion buffer, by default of 1 MiB, which would be much of a
  // small run's time.
  constexpr std::size_t conversion_bytes = 32 << 10;
  const Handle transfer(check(H5Pcreate(H5P_DATASET_XFER)));
  check(H5Pset_buffer(*transfer, conversion_bytes, nullptr, nullptr));
  check(H5Dwrite(*dataset, type_of(values), memory_space, file_space, *transfer, data));
  check(H5Dflush(*dataset));
}

void Hdf5File::add_column(const std::string& name, const std::string& unit, Values values, bool can_grow) {
  const hsize_t size = size_of(values);
  const hsize_t limit = can_grow ? H5S_UNLIMITED : size;
  const Handle space(check(H5Screate_simple(1, &size, &limit)));
  const Handle properties(check(H5Pcreate(H5P_DATASET_CREATE)));
  if (can_grow) check(H5Pset_chunk(*properties, 1, &size));
  create(name, type_of(values), *space, *properties);
  write(name, values, H5S_ALL, H5S_ALL);
  set_attribute(name, "unit", unit);
}

void Hdf5File::append(const std::string& name, Values values) {
  const Handle dataset(check(H5Dopen2(file_, name.c_str(), H5P_DEFAULT)));
  const auto start =
      static_cast<hsize_t>(check(H5Sget_simple_extent_npoints(*Handle(check(H5Dget_space(*dataset))))));
  const hsize_t count = size_of(values);
  const hsize_t total = start + count;
  check(H5Dset_extent(*dataset, &total));
  const Handle file_space(check(H5Dget_space(*dataset)));
  check(H5Sselect_hyperslab(*file_space, H5S_SELECT_SET, &start, nullptr, &count, nullptr));
  write(name, values, *Handle(check(H5Screate_simple(1, &count, nullptr))), *file_space);
}

void Hdf5File::add_text(const std::string& name, const std::string& unit, const std::string& text) {
  create(name, text_type_, *Handle(check(H5Screate(H5S_SCALAR))), H5P_DEFAULT);
  write(name, std::span(&text, 1), H5S_ALL, H5S_ALL);
  set_attribute(name, "unit", unit);
}

void Hdf5File::set_attribute(const std::string& object, const std::string& name,
                             const std::variant<std::int64_t, double, std::string>& value) {
  const hid_t type = type_of(std::visit([](const auto& one) { return Values(std::span(&one, 1)); }, value));
  const auto* text = std::get_if<std::string>(&value);
  const char* letters = text != nullptr ? text->c_str() : nullptr;
  const void* data =
      text != nullptr ? &letters : std::visit([](const auto& one) -> const void* { return &one; }, value);
  const Handle space(check(H5Screate(H5S_SCALAR)));
  const Handle attribute(check(H5Acreate_by_name(file_, object.c_str(), name.c_str(), type, *space,
                                                 H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT)));
  check(H5Awrite(*attribute, type, data));
}

void Hdf5File::commit() {
  check(H5Fclose(std::exchange(file_, -1)));
  pending_.commit();
}

}  // namespace orrery
