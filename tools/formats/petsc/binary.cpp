#include "formats/petsc/binary.hpp"

#include <algorithm>

#include "formats/petsc/scalars.hpp"
#include "formats/petsc/triangle.hpp"

namespace formats {
namespace {

// Each object begins with the number of its class.
constexpr std::int64_t first_class = 1211211, last_class = 1211230;
constexpr std::int64_t vector_class = 1211214, matrix_class = 1211216, index_set_class = 1211218;
/// In place of the number of entries.
constexpr std::int64_t dense_mark = -1;

struct Integers {
  std::string_view bytes;
  std::size_t width = 4;

  std::size_t size() const { return bytes.size() / width; }
  std::int64_t operator[](std::size_t k) const {
    const std::uint64_t bits = big_endian(bytes.substr(k * width, width));
    return width == 4 ? static_cast<std::int32_t>(bits) : static_cast<std::int64_t>(bits);
  }
  bool begins_object() const { return size() > 0 && (*this)[0] >= first_class && (*this)[0] <= last_class; }
};

struct Object {
  std::int64_t class_id = 0, rows = 0, columns = 1;
  bool dense = true;
  Integers row_lengths, column_indices;
  PetscScalars values;
};

/// Takes an object off `rest`. Empty if its header promises more than is there.
std::optional<Object> take_object(std::string_view &rest, std::size_t index_width, std::size_t scalar_width) {
  bool fits = true;
  // The counts are doubles, so that no header can overflow them.
  const auto take = [&](double count, std::size_t width) {
    const double size = count * static_cast<double>(width);
    if (size < 0 || size > static_cast<double>(rest.size())) fits = false;
    const std::string_view part = rest.substr(0, fits ? static_cast<std::size_t>(size) : 0);
    rest.remove_prefix(part.size());
    return part;
  };
  Object object;
  object.class_id = Integers{rest, index_width}[0];
  const bool matrix = object.class_id == matrix_class;
  const Integers header{take(matrix ? 4 : 2, index_width), index_width};
  if (!fits) return std::nullopt;
  object.rows = header[1];
  object.columns = matrix ? header[2] : 1;
  object.dense = !matrix || header[3] == dense_mark;
  if (object.rows < 0 || object.columns < 0) return std::nullopt;
  const auto rows = static_cast<double>(object.rows);
  const double count = object.dense ? rows * static_cast<double>(object.columns) : static_cast<double>(header[3]);
  if (!object.dense) {
    object.row_lengths = {take(rows, index_width), index_width};
    object.column_indices = {take(count, index_width), index_width};
  }
  const std::size_t width = object.class_id == index_set_class ? index_width : scalar_width;
  object.values = {take(count, width), width};
  return fits ? std::optional(object) : std::nullopt;
}

/// The objects that a file would have with scalars of one width.
struct RowSample {
  std::vector<Object> objects;
  bool adds_up = false;  ///< they reach the end of the file, or an object whose length only its own class knows
  std::size_t headers = 0;
};

RowSample survey(std::string_view rest, std::size_t index_width, std::size_t scalar_width) {
  RowSample result;
  while (!rest.empty()) {
    const Integers header{rest, index_width};
    if (!header.begins_object()) return result;
    ++result.headers;
    if (header[0] != matrix_class && header[0] != vector_class && header[0] != index_set_class) break;
    const std::optional<Object> object = take_object(rest, index_width, scalar_width);
    if (!object) return result;
    result.objects.push_back(*object);
  }
  result.adds_up = true;
  return result;
}

/// The width of scalar is the one under which most headers turn up where they should.
RowSample best_survey(std::string_view bytes, std::size_t index_width) {
  RowSample best = survey(bytes, index_width, 8);
  for (const std::size_t width : {4, 16}) {
    RowSample other = survey(bytes, index_width, width);
    if (std::pair(other.headers, other.adds_up) > std::pair(best.headers, best.adds_up)) best = std::move(other);
  }
  if (best.adds_up) return best;
  if (best.objects.size() < best.headers)
    throw Invalid("a header of this PETSc binary promises more than the file can hold; it may be cut off");
  throw Invalid("this PETSc binary does not end where its headers say; it may be cut off or damaged");
}

void each_dense_entry(const Object &object, const std::function<void(const Entry &)> &visit) {
  for (std::size_t k = 0; k < object.values.size(); ++k) {
    const auto place = static_cast<std::int64_t>(k);
    if (object.values[k] != 0) visit({place / object.columns, place % object.columns, object.values[k]});
  }
}

void each_sparse_entry(const Object &object, const std::function<void(const Entry &)> &visit) {
  const auto count = static_cast<std::int64_t>(object.values.size());
  const char *wrong_sum = "the lengths of the rows do not add up to the number of entries; the file is damaged";
  std::int64_t k = 0;
  for (std::int64_t i = 0; i < object.rows; ++i) {
    const std::int64_t length = object.row_lengths[i];
    if (length < 0 || length > count - k) throw Invalid(wrong_sum);
    for (const std::int64_t end = k + length; k < end; ++k) {
      const std::int64_t j = object.column_indices[k];
      if (j < 0 || j >= object.columns)
        throw Invalid("row " + std::to_string(i) + " has the column " + std::to_string(j) + ", outside the matrix");
      visit({i, j, object.values[k]});
    }
  }
  if (k != count) throw Invalid(wrong_sum);
}

Matrix to_matrix(const Object &object) {
  Matrix matrix{object.rows, object.columns, {}};
  const auto keep = [&](const Entry &e) { matrix.entries.push_back(e); };
  if (object.dense) {
    each_dense_entry(object, keep);
  } else {
    matrix.entries.reserve(object.values.size());
    each_sparse_entry(object, keep);
  }
  return matrix;
}

/// MatLoad() shares out a matrix as it reads, so that no rank needs room for all of it.
bool suits_matload(const Object &object, const Options &options) {
  if (object.dense || object.values.width != 8 || object.row_lengths.width != options.matload_index_bytes) return false;
  if (std::min(object.rows, object.columns) < 2 || object.values.size() == 0) return false;
  const EachEntry each_entry = [&](const auto &visit) { each_sparse_entry(object, visit); };
  bool ascending = true;
  Entry last{-1, 0, 0};
  each_entry([&](const Entry &e) {
    if (e.row == last.row && e.column <= last.column) ascending = false;
    last = e;
  });
  return ascending && (options.triangular || triangle_block_size(object.rows, object.columns, each_entry) == 0);
}

}  // namespace

bool is_petsc_binary(std::string_view bytes) {
  return Integers{bytes, 4}.begins_object() || Integers{bytes, 8}.begins_object();
}

Contents read_petsc_binary(std::string_view bytes, const Options &options) {
  const RowSample file = best_survey(bytes, Integers{bytes, 4}.begins_object() ? 4 : 8);
  Contents contents;
  std::size_t scalar_width = 0;
  for (const Object &object : file.objects) {
    const bool matrix = object.class_id == matrix_class;
    if (object.class_id == index_set_class || (matrix ? contents.matrix : contents.vector).has_value()) continue;
    require_real(object.values, file.headers > 1);
    scalar_width = object.values.width;
    if (!matrix) {
      contents.vector = to_matrix(object);
    } else if (&object == &file.objects.front() && suits_matload(object, options)) {
      contents.matrix = Matrix{object.rows, object.columns, {}};
      contents.entries_on_disk = static_cast<std::int64_t>(object.values.size());
    } else {
      contents.matrix = to_matrix(object);
      if (!object.dense && !options.triangular) mirror_if_sbaij(contents);
    }
  }
  if (scalar_width == 0) throw Invalid("this PETSc binary begins with an object that is neither matrix nor vector");
  if (scalar_width == 4) contents.notes.emplace_back("the values are of single precision");
  if (scalar_width == 16) contents.notes.emplace_back("the values are complex, with no imaginary parts");
  if (file.headers > (contents.matrix && contents.vector ? 2U : 1U))
    contents.notes.emplace_back("of its " + std::to_string(file.headers) + " objects, the first of each kind counts");
  return contents;
}

}  // namespace formats
