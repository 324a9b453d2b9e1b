#include "files.hpp"

#include <unistd.h>
#include <zlib.h>

#include <cstring>
#include <filesystem>
#include <fstream>
#include <limits>

#include "matrix_market.hpp"
#include "sparse/row_source.hpp"

namespace files {
namespace {

using namespace dpcg;

std::string content_of(const std::string &path, std::size_t most = std::string::npos) {
  const std::unique_ptr<gzFile_s, int (*)(gzFile)> file(gzopen(path.c_str(), "rb"), gzclose);
  require(file != nullptr, PETSC_ERR_FILE_OPEN, path, ": ", std::strerror(errno));
  std::string content, piece(1 << 16, '\0');
  for (int got = 0; content.size() < most && (got = gzread(file.get(), piece.data(), piece.size())) > 0;)
    content.append(piece, 0, got);
  int code = Z_OK;
  const char *cause = gzerror(file.get(), &code);
  require(code == Z_OK, PETSC_ERR_FILE_READ, cause);
  return content;
}

/// The k-th integer of a PETSc binary file; -1 beyond its end.
double integer_at(const std::string &head, std::size_t k) {
  if (head.size() < (k + 1) * sizeof(PetscInt)) return -1;
  double value = 0;
  for (std::size_t b = 0; b < sizeof(PetscInt); ++b)
    value = 256 * value + static_cast<unsigned char>(head[k * sizeof(PetscInt) + b]);
  return value;
}

/// Zero for a file that is not PETSc binary. Else the number of objects in it, after checking its size.
int binary_objects(const std::string &path, PetscInt class_id) {
  const Team team(PETSC_COMM_WORLD);
  int objects = 0;
  team.agree([&] {
    if (team.rank() > 0 || !std::filesystem::is_regular_file(path)) return;
    const std::string head = content_of(path, 64);
    const std::size_t mark = head.find("\x12\x7B");  // the class numbers all begin so
    if (head.empty() || head[0] != 0 || mark > 5) return;
    require(mark + 3 == sizeof(PetscInt), PETSC_ERR_FILE_UNEXPECTED, path,
            ": it was written with another size of index than this PETSc has");
    const bool matrix = class_id == MAT_FILE_CLASSID;
    require(integer_at(head, 0) == static_cast<double>(class_id), PETSC_ERR_FILE_UNEXPECTED, path,
            ": it does not begin with a ", matrix ? "matrix" : "vector");
    const double rows = integer_at(head, 1), entries = matrix ? integer_at(head, 3) : 0, index = sizeof(PetscInt);
    const double promised = matrix ? (4 + rows + entries) * index + 8 * entries : 2 * index + 8 * rows;
    const auto size = static_cast<double>(std::filesystem::file_size(path));
    require(
        rows >= 0 && entries >= 0 && promised <= size && (!matrix || integer_at(head, 2) <= rows + 1e6 + 16 * entries),
        PETSC_ERR_FILE_UNEXPECTED, path,
        ": the header promises more than the file can hold; it may be cut off, dense or compressed");
    objects = size >= promised + 2 * index + 8 * rows ? 2 : 1;
  });
  return static_cast<int>(team.max(objects));
}

Owned<PetscViewer> open_binary(const std::string &path, PetscFileMode mode) {
  Owned<PetscViewer> viewer;
  check(PetscViewerCreate(PETSC_COMM_WORLD, viewer.out()));
  check(PetscViewerSetType(viewer, PETSCVIEWERBINARY));
  check(PetscViewerBinarySetSkipInfo(viewer, PETSC_TRUE));
  check(PetscViewerFileSetMode(viewer, mode));
  check(PetscViewerFileSetName(viewer, path.c_str()));
  return viewer;
}

/// The first rank has the entries, and all have the sizes.
market::Matrix read_market(const std::string &path) {
  const Team team(PETSC_COMM_WORLD);
  market::Matrix matrix;
  team.agree([&] {
    try {
      if (team.rank() == 0) matrix = market::parse(content_of(path));
    } catch (const market::Invalid &invalid) {
      throw Error(PETSC_ERR_FILE_UNEXPECTED, path + ", " + invalid.what());
    }
  });
  const double rows = team.max(static_cast<double>(matrix.rows)),
               columns = team.max(static_cast<double>(matrix.columns));
  require(std::max(rows, columns) < static_cast<double>(std::numeric_limits<PetscInt>::max()),
          PETSC_ERR_FILE_UNEXPECTED, path, ": the header promises more rows or columns than this PETSc can index");
  matrix.rows = static_cast<std::int64_t>(rows);
  matrix.columns = static_cast<std::int64_t>(columns);
  return matrix;
}

Layout even_layout(std::int64_t size) {
  const Team team(PETSC_COMM_WORLD);
  return {team, static_cast<PetscInt>(size / team.size() + (team.rank() < size % team.size() ? 1 : 0))};
}

}  // namespace

System read_matrix(const std::string &path) {
  System system;
  if (const int objects = binary_objects(path, MAT_FILE_CLASSID); objects > 0) {
    const Owned<PetscViewer> viewer = open_binary(path, FILE_MODE_READ);
    check(MatCreate(PETSC_COMM_WORLD, system.matrix.out()));
    check(MatSetType(system.matrix, MATAIJ));
    check(MatLoad(system.matrix, viewer));
    if (objects == 1) return system;
    check(MatCreateVecs(system.matrix, nullptr, system.rhs.out()));
    check(VecLoad(system.rhs, viewer));
    return system;
  }
  const market::Matrix file = read_market(path);
  const double stored = Team(PETSC_COMM_WORLD).sum(static_cast<double>(file.entries.size()));
  require(file.rows > 0 && file.columns > 0, PETSC_ERR_FILE_UNEXPECTED, path, ": the matrix has no rows or no columns");
  require(static_cast<double>(std::max(file.rows, file.columns)) <= 1e6 + 16 * stored, PETSC_ERR_FILE_UNEXPECTED, path,
          ": the header promises a size of ", file.rows, " x ", file.columns, ", far more than its entries can fill");
  std::vector<Entry> entries;
  for (const market::Entry &e : file.entries)
    entries.push_back({static_cast<PetscInt>(e.row), static_cast<PetscInt>(e.column), e.value});
  system.matrix = to_aij(StoredRows(even_layout(file.rows), even_layout(file.columns), std::move(entries)));
  return system;
}

Owned<Vec> read_vector(const std::string &path, Mat matrix) {
  Owned<Vec> vector;
  PetscInt size = 0;
  check(MatCreateVecs(matrix, nullptr, vector.out()));
  check(VecGetSize(vector, &size));
  if (binary_objects(path, VEC_FILE_CLASSID) > 0) {
    check(VecLoad(vector, open_binary(path, FILE_MODE_READ)));
    return vector;
  }
  const market::Matrix file = read_market(path);
  require(std::min(file.rows, file.columns) == 1 && std::max(file.rows, file.columns) == size,
          PETSC_ERR_FILE_UNEXPECTED, path, ": it is ", file.rows, " x ", file.columns,
          ", and the matrix needs one vector of ", size);
  for (const market::Entry &e : file.entries)
    check(VecSetValue(vector, static_cast<PetscInt>(e.row + e.column), e.value, ADD_VALUES));
  check(VecAssemblyBegin(vector));
  check(VecAssemblyEnd(vector));
  return vector;
}

void write_vector(const std::string &path, Vec vector) {
  const Team team(PETSC_COMM_WORLD);
  Owned<VecScatter> scatter;
  Owned<Vec> whole;
  check(VecScatterCreateToZero(vector, scatter.out(), whole.out()));
  check(VecScatterBegin(scatter, vector, whole, INSERT_VALUES, SCATTER_FORWARD));
  check(VecScatterEnd(scatter, vector, whole, INSERT_VALUES, SCATTER_FORWARD));
  team.agree([&] {
    if (team.rank() > 0) return;
    namespace fs = std::filesystem;
    std::error_code error;
    // A device or pipe cannot be replaced, and a link should keep pointing at its file.
    const bool special = fs::exists(path, error) && !fs::is_regular_file(path, error);
    const fs::path target = special ? fs::path(path) : fs::weakly_canonical(path, error),
                   extension = fs::path(path).extension();
    const std::string scratch = special ? path : text(target.string(), ".", getpid(), ".part");
    PetscInt size = 0;
    check(VecGetSize(whole, &size));
    const ReadEntries x(whole);
    std::ofstream file(scratch, std::ios::binary);
    if (extension == ".bin" || extension == ".dat" || extension == ".petsc") {
      const auto put = [&](auto value) {
        char *bytes = reinterpret_cast<char *>(&value);
        if (PetscBinaryBigEndian() == PETSC_FALSE) std::reverse(bytes, bytes + sizeof value);
        file.write(bytes, sizeof value);
      };
      put(PetscInt{VEC_FILE_CLASSID}), put(size);
      for (PetscInt i = 0; i < size; ++i) put(x[i]);
    } else {
      file.precision(17);
      file << "%%MatrixMarket matrix array real general\n" << size << " 1\n";
      for (PetscInt i = 0; i < size; ++i) file << x[i] << '\n';
    }
    file.close();
    if (file.good() && (special || std::rename(scratch.c_str(), target.c_str()) == 0)) return;
    const std::string cause = std::strerror(errno);
    if (!special) fs::remove(scratch, error);
    throw Error(PETSC_ERR_FILE_WRITE, text("cannot write ", path, ": ", cause));
  });
}

}  // namespace files
