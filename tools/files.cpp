#include "files.hpp"

#include <unistd.h>

#include <cstring>
#include <filesystem>
#include <fstream>
#include <limits>
#include <tuple>

#include "formats/read.hpp"
#include "support/communicator.hpp"

namespace files {
namespace {

using namespace dpcg;

/// Runs `body` on the first rank. All ranks get its complaint.
void on_first_rank(const std::string &path, const std::function<void()> &body) {
  const Communicator comm(PETSC_COMM_WORLD);
  comm.agree([&] {
    try {
      if (comm.rank() == 0) body();
    } catch (const formats::Invalid &invalid) {
      throw Error(PETSC_ERR_FILE_UNEXPECTED, invalid.what());
    } catch (const std::bad_alloc &) {
      throw Error(PETSC_ERR_MEM, path + ": there is not enough memory to read it");
    }
  });
}

/// The other ranks must pass zero.
std::int64_t from_first_rank(std::int64_t value) {
  return static_cast<std::int64_t>(Communicator(PETSC_COMM_WORLD).max(static_cast<double>(value)));
}

/// The limits of size, which are the same for every format.
void require_usable_matrix(const std::string &path, const formats::Contents &file) {
  const PetscErrorCode code = PETSC_ERR_FILE_UNEXPECTED;
  require(file.matrix.has_value(), code, path, ": it holds a vector and no matrix; give A first, then b");
  const std::int64_t rows = file.matrix->rows;
  const std::int64_t columns = file.matrix->columns;
  const auto held = static_cast<std::int64_t>(file.matrix->entries.size());
  require(std::max(rows, columns) < std::numeric_limits<PetscInt>::max(), code, path,
          ": the header promises more rows or columns than this PETSc can index");
  require(rows > 0 && columns > 0, code, path, ": the matrix has no rows or no columns");
  require(std::max(rows, columns) <= 1000000 + 16 * (held + file.entries_on_disk), code, path,
          ": the header promises a size of ", rows, " x ", columns, ", far more than its entries can fill");
  require(held <= std::numeric_limits<int>::max(), code, path, ": it has more entries than one rank can hand out");
}

/// The file's vector, or else a matrix of one row or column.
formats::Matrix vector_in(const std::string &path, formats::Contents &file, std::int64_t size) {
  formats::Matrix &vector = file.vector ? *file.vector : file.matrix.value();
  require(std::min(vector.rows, vector.columns) == 1 && std::max(vector.rows, vector.columns) == size,
          PETSC_ERR_FILE_UNEXPECTED, path, file.vector ? ": its vector is " : ": it is ", vector.rows, " x ",
          vector.columns, ", and the matrix needs one vector of ", size);
  return std::move(vector);
}

Layout even_layout(std::int64_t size) {
  const Communicator comm(PETSC_COMM_WORLD);
  return {comm, static_cast<PetscInt>(size / comm.size() + (comm.rank() < size % comm.size() ? 1 : 0))};
}

Owned<Mat> load_matrix(const std::string &path) {
  Owned<PetscViewer> viewer;
  check(PetscViewerCreate(PETSC_COMM_WORLD, viewer.out()));
  check(PetscViewerSetType(viewer, PETSCVIEWERBINARY));
  check(PetscViewerBinarySetSkipInfo(viewer, PETSC_TRUE));
  check(PetscViewerFileSetMode(viewer, FILE_MODE_READ));
  check(PetscViewerFileSetName(viewer, path.c_str()));
  Owned<Mat> matrix;
  check(MatCreate(PETSC_COMM_WORLD, matrix.out()));
  check(MatSetType(matrix, MATAIJ));
  check(MatLoad(matrix, viewer));
  return matrix;
}

/// An entry with PETSc's size of index.
struct Entry {
  PetscInt row, column;
  double value;
};

/// In the order of rows, and of columns within a row.
bool precedes(const Entry &a, const Entry &b) {
  return std::tie(a.row, a.column) < std::tie(b.row, b.column);
}

/// Sends each entry to the owner of its row. They come out sorted, or PETSc would shift a long row for each insertion.
std::vector<Entry> hand_out(std::vector<formats::Entry> all, const Layout &rows) {
  std::vector<Entry> entries;
  entries.reserve(all.size());
  for (const formats::Entry &e : all)
    entries.push_back({static_cast<PetscInt>(e.row), static_cast<PetscInt>(e.column), e.value});
  all = std::vector<formats::Entry>();  // frees them
  entries = rows.comm().deliver(entries, [&](const Entry &e) { return rows.owner(e.row); });
  std::stable_sort(entries.begin(), entries.end(), precedes);
  return entries;
}

/// With room for exactly these sorted entries. MatSetPreallocationCOO() would keep maps larger than the matrix.
Owned<Mat> preallocated(const Layout &rows, const Layout &columns, const std::vector<Entry> &entries) {
  std::vector<PetscInt> in_own_columns(rows.size());
  std::vector<PetscInt> in_other_columns(rows.size());
  for (std::size_t k = 0; k < entries.size(); ++k) {
    const bool repeated = k > 0 && !precedes(entries[k - 1], entries[k]);
    std::vector<PetscInt> &count = columns.owns(entries[k].column) ? in_own_columns : in_other_columns;
    if (!repeated) ++count[entries[k].row - rows.first()];
  }
  Owned<Mat> matrix;
  check(MatCreateAIJ(PETSC_COMM_WORLD, rows.size(), columns.size(), rows.global_size(), columns.global_size(), 0,
                     in_own_columns.data(), 0, in_other_columns.data(), matrix.out()));
  return matrix;
}

/// `whole` is empty on all ranks but the first.
Owned<Mat> share_matrix(formats::Matrix whole) {
  const Layout rows = even_layout(from_first_rank(whole.rows));
  const Layout columns = even_layout(from_first_rank(whole.columns));
  const std::vector<Entry> entries = hand_out(std::move(whole.entries), rows);
  Owned<Mat> matrix = preallocated(rows, columns, entries);
  for (const Entry &e : entries) check(MatSetValue(matrix, e.row, e.column, e.value, ADD_VALUES));
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  return matrix;
}

/// With the layout of the matrix's rows.
Owned<Vec> share_vector(const formats::Matrix &whole, Mat matrix) {
  Owned<Vec> vector;
  check(MatCreateVecs(matrix, nullptr, vector.out()));
  for (const formats::Entry &e : whole.entries)
    check(VecSetValue(vector, static_cast<PetscInt>(e.row + e.column), e.value, ADD_VALUES));
  check(VecAssemblyBegin(vector));
  check(VecAssemblyEnd(vector));
  return vector;
}

void write_petsc_binary(std::ostream &file, const double *x, PetscInt size) {
  const auto put = [&](auto value) {
    char *bytes = reinterpret_cast<char *>(&value);
    if (PetscBinaryBigEndian() == PETSC_FALSE) std::reverse(bytes, bytes + sizeof value);
    file.write(bytes, sizeof value);
  };
  put(PetscInt{VEC_FILE_CLASSID});
  put(size);
  for (PetscInt i = 0; i < size; ++i) put(x[i]);
}

void write_matrix_market(std::ostream &file, const double *x, PetscInt size) {
  file.precision(17);
  file << "%%MatrixMarket matrix array real general\n" << size << " 1\n";
  for (PetscInt i = 0; i < size; ++i) file << x[i] << '\n';
}

/// Lets `write` fill a scratch file, which takes the place of `path` once it is whole.
void replace_file(const std::string &path, const std::function<void(std::ostream &)> &write) {
  namespace fs = std::filesystem;
  std::error_code error;
  // A device or pipe cannot be replaced, and a link should keep pointing at its file.
  const bool special = fs::exists(path, error) && !fs::is_regular_file(path, error);
  const fs::path target = special ? fs::path(path) : fs::weakly_canonical(path, error);
  const std::string scratch = special ? path : text(target.string(), ".", getpid(), ".part");
  std::ofstream file(scratch, std::ios::binary);
  write(file);
  file.close();
  if (file.good() && (special || std::rename(scratch.c_str(), target.c_str()) == 0)) return;
  const std::string cause = std::strerror(errno);
  if (!special) fs::remove(scratch, error);
  throw Error(PETSC_ERR_FILE_WRITE, text("cannot write ", path, ": ", cause));
}

}  // namespace

System read_system(const Request &request) {
  System system;
  const auto read = [&](const std::string &path) {
    formats::Contents file = formats::read(path, {request.triangular, sizeof(PetscInt)});
    for (const std::string &note : file.notes) system.notes.push_back(text(path, ": ", note));
    return file;
  };
  formats::Matrix matrix, rhs;
  std::int64_t entries_on_disk = 0;
  on_first_rank(request.matrix, [&] {
    formats::Contents file = read(request.matrix);
    require_usable_matrix(request.matrix, file);
    if (request.rhs.empty() && file.vector) {
      rhs = vector_in(request.matrix, file, file.matrix->rows);
      system.notes.push_back(request.matrix + ": b is taken from this file");
    }
    matrix = std::move(*file.matrix);
    entries_on_disk = file.entries_on_disk;
  });
  on_first_rank(request.rhs, [&] {
    if (request.rhs.empty()) return;
    formats::Contents file = read(request.rhs);
    rhs = vector_in(request.rhs, file, matrix.rows);
  });
  system.matrix = from_first_rank(entries_on_disk) > 0 ? load_matrix(request.matrix) : share_matrix(std::move(matrix));
  if (from_first_rank(rhs.rows) > 0) system.rhs = share_vector(rhs, system.matrix);
  return system;
}

void write_vector(const std::string &path, Vec vector) {
  const Communicator comm(PETSC_COMM_WORLD);
  Owned<VecScatter> scatter;
  Owned<Vec> whole;
  check(VecScatterCreateToZero(vector, scatter.out(), whole.out()));
  check(VecScatterBegin(scatter, vector, whole, INSERT_VALUES, SCATTER_FORWARD));
  check(VecScatterEnd(scatter, vector, whole, INSERT_VALUES, SCATTER_FORWARD));
  comm.agree([&] {
    if (comm.rank() > 0) return;
    PetscInt size = 0;
    check(VecGetSize(whole, &size));
    const ReadEntries x(whole);
    const std::filesystem::path extension = std::filesystem::path(path).extension();
    const bool binary = extension == ".bin" || extension == ".dat" || extension == ".petsc";
    const auto write = binary ? write_petsc_binary : write_matrix_market;
    replace_file(path, [&](std::ostream &file) { write(file, x, size); });
  });
}

}  // namespace files
