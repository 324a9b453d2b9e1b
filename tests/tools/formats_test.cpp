// The formats that PETSc cannot write here, and damaged files of all.
#include <cstring>

#include "formats/read.hpp"
#include "harness/harness.hpp"

namespace test {
namespace {

using namespace std::string_literals;
using Cases = std::vector<std::pair<std::string, std::string>>;

formats::Contents parse(const std::string &bytes, const formats::Options &options = {}) {
  return formats::parse(bytes, "it's", options, formats::Allowance(bytes.size()));
}

/// Row by row.
Vector dense(const std::optional<formats::Matrix> &matrix) {
  if (!matrix) return {};
  Vector values(matrix->rows * matrix->columns);
  for (const formats::Entry &e : matrix->entries) values.at(e.row * matrix->columns + e.column) += e.value;
  return values;
}

std::string complaint(const std::string &bytes) {
  try {
    parse(bytes);
  } catch (const formats::Invalid &invalid) {
    return invalid.what();
  }
  return {};
}

void expect_refusals(const Cases &cases) {
  for (const auto &[bytes, words] : cases) EXPECT_TRUE(contains(complaint(bytes), words));
}

template <class Number>
std::string big_endian(const Vector &numbers) {
  std::string all;
  for (const double number : numbers) {
    const auto value = static_cast<Number>(number);
    std::string bytes(sizeof value, '\0');
    std::memcpy(bytes.data(), &value, sizeof value);
    if (PetscBinaryBigEndian() == PETSC_FALSE) std::reverse(bytes.begin(), bytes.end());
    all += bytes;
  }
  return all;
}

const auto ints = big_endian<std::int32_t>;
const auto doubles = big_endian<double>;

Vector with_imaginary_parts(const Vector &real, double imaginary = 0) {
  Vector pairs;
  for (const double value : real) pairs.insert(pairs.end(), {value, imaginary * value * value});
  return pairs;
}

// Not symmetric, so that a transposed reading shows.
const Vector a = {4, -1.5, -1, 3};
const Vector two_entries = {1, -2.5};
const Vector a_head = {MAT_FILE_CLASSID, 2, 2, 4, 2, 2, 0, 1, 0, 1};
const Vector b_head = {VEC_FILE_CLASSID, 2};

TEST(Formats, PetscBinaryOfEveryBuild) {
  using Writer = std::function<std::string(const Vector &)>;
  const Writer complex = [](const Vector &values) { return doubles(with_imaginary_parts(values)); };
  for (const Writer &indices : {Writer(ints), Writer(big_endian<std::int64_t>)})
    for (const Writer &scalars : {Writer(doubles), Writer(big_endian<float>), complex}) {
      const std::string matrix = indices(a_head) + scalars(a);
      const std::string vector = indices(b_head) + scalars(two_entries);
      EXPECT_EQ(dense(parse(matrix).matrix), a);
      EXPECT_EQ(dense(parse(vector).vector), two_entries);
      EXPECT_EQ(dense(parse(indices({MAT_FILE_CLASSID, 2, 2, -1}) + scalars(a)).matrix), a);
      const formats::Contents several = parse(text(matrix, indices(a_head), scalars(2 * a), vector));
      EXPECT_EQ(dense(several.matrix), a);
      EXPECT_EQ(dense(several.vector), two_entries);
    }
}

TEST(Formats, PetscScalarsThatAreNotRealAreNamed) {
  const Vector values = random_vector(40);
  const std::string head = ints({VEC_FILE_CLASSID, 40});
  const std::string quadruple_one = "\x3F\xFF"s + std::string(14, '\0');
  expect_refusals({{head + doubles(with_imaginary_parts(values, 1)), "the values are complex"},
                   {head + big_endian<float>(with_imaginary_parts(values)), "complex, of single precision"},
                   {head + big_endian<float>(with_imaginary_parts(values, 1)), "complex, of single precision"},
                   {ints(b_head) + quadruple_one + quadruple_one, "quadruple precision"},
                   {ints(b_head) + doubles({1, NAN}), "value 1 is not a finite number"}});
}

TEST(Formats, RoundDoublesAreNotTakenForComplex) {
  const std::vector<std::function<double(int)>> kinds = {
      [](int i) { return 1000000 + i; }, [](int i) { return i / 1024.0; }, [](int i) { return 0.1 * i; },
      [](int i) { return static_cast<float>(std::sin(i)); }};
  for (const auto &kind : kinds) {
    Vector values(500);
    for (int i = 0; i < 500; ++i) values[i] = kind(i);
    EXPECT_EQ(dense(parse(ints({VEC_FILE_CLASSID, 500}) + doubles(values)).vector), values);
  }
}

TEST(Formats, EveryCutOfPetscBinaryIsRefused) {
  const std::string matrix = ints(a_head) + doubles(a);
  const std::string vector = ints({VEC_FILE_CLASSID, 40}) + doubles(random_vector(40));
  for (const std::string &whole : {matrix, vector, matrix + vector})
    for (std::size_t size = 0; size < whole.size(); ++size)
      EXPECT_EQ(complaint(whole.substr(0, size)).empty(), whole.substr(0, size) == matrix) << size;
}

TEST(Formats, DamagedPetscBinaryIsRefused) {
  expect_refusals({{ints({MAT_FILE_CLASSID, 2, 2, 4, 2, 2, 0, 2, 0, 1}) + doubles(a), "row 0 has the column 2"},
                   {ints({MAT_FILE_CLASSID, 2, 2, 4, 2, 1, 0, 1, 0, 1}) + doubles(a), "do not add up"},
                   {ints({MAT_FILE_CLASSID, 2, 2, 4, -1, 5, 0, 1, 0, 1}) + doubles(a), "do not add up"},
                   {big_endian<std::int64_t>({MAT_FILE_CLASSID, 4e18, 4e18, -1}), "promises more than the file"},
                   {ints(a_head) + doubles(a) + "rest", "does not end where its headers say"},
                   {ints({IS_FILE_CLASSID, 1, 0}), "neither matrix nor vector"}});
}

TEST(Formats, OnlyAnUnmarkedTriangleIsMirrored) {
  const Vector upper = {4, -1, 0, 3};
  const Vector both = {4, -1, -1, 3};
  const std::string binary = ints({MAT_FILE_CLASSID, 2, 2, 3, 2, 1, 0, 1, 1}) + doubles({4, -1, 3});
  const std::string rows = "row 0: (0, 4.)  (1, -1.)\nrow 1: (1, 3.)\n";
  EXPECT_EQ(dense(parse(binary).matrix), both);
  EXPECT_TRUE(contains(parse(binary).notes.at(0), "--triangular"));
  EXPECT_EQ(dense(parse(binary, {true}).matrix), upper);
  EXPECT_EQ(dense(parse(ints(a_head) + doubles(upper)).matrix), upper);
  EXPECT_EQ(dense(parse(rows).matrix), both);
  EXPECT_EQ(dense(parse("Mat Object: 1 MPI process\n  type: seqaij\n" + rows).matrix), upper);
  // Blocks of two, of which those on the diagonal are not symmetric.
  const std::string blocks = ints({MAT_FILE_CLASSID, 4, 4, 12, 4, 4, 2, 2, 0, 1, 2, 3, 0, 1, 2, 3, 2, 3, 2, 3});
  EXPECT_EQ(dense(parse(blocks + doubles({1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12})).matrix),
            (Vector{1, 2, 3, 4, 5, 6, 7, 8, 0, 0, 9, 10, 0, 0, 11, 12}));
}

TEST(Formats, OnlyWhatMatLoadReadsRightlyIsLeftToIt) {
  const formats::Options narrow{false, 4};
  const formats::Options wide{false, 8};
  EXPECT_EQ(parse(ints(a_head) + doubles(a), narrow).entries_on_disk, 4);
  EXPECT_EQ(dense(parse(ints(a_head) + doubles(a), wide).matrix), a);
  const std::string unsorted = ints({MAT_FILE_CLASSID, 2, 2, 4, 2, 2, 1, 0, 0, 1}) + doubles({-1.5, 4, -1, 3});
  EXPECT_EQ(dense(parse(unsorted, narrow).matrix), a);
}

const std::string banner = "%%MatrixMarket matrix coordinate real general\n";
const std::string entries = "2 2 4\n1 1 4\n1 2 -1.5\n2 1 -1\n2 2 3\n";

TEST(Formats, Amgx) {
  for (const std::string &rest : {"%%AMGX rhs\n" + entries + "1.0\n-2.5\n",
                                  "%%NVAMG 2 2 sorted rhs solution\n" + entries + "2\n1\n-2.5\n2\n7\n8\n",
                                  "% mine\n%%amgx solution rhs\n" + entries + "1 -2.5\n7 8\n",
                                  "%%AMGX base0 rhs\n2 2 4\n0 0 4\n0 1 -1.5\n1 0 -1\n1 1 3\n2\n1\n-2.5\n"s,
                                  "%%AMGX 1 1 diagonal rhs\n2 2 2\n1 2 -1.5\n2 1 -1\n4\n3\n2\n1\n-2.5\n"s,
                                  "%%AMGX 2 diagonal rhs\n2 2 0\n4 -1.5 -1 3\n2\n1\n-2.5\n"s}) {
    const formats::Contents contents = parse(banner + rest);
    EXPECT_EQ(dense(contents.matrix), a) << rest;
    EXPECT_EQ(dense(contents.vector), two_entries) << rest;
  }
  EXPECT_EQ(dense(parse(banner + "%%AMGX rhs\n" + entries + "2\n5\n6\n").vector), (Vector{5, 6}));
  EXPECT_FALSE(parse(banner + "%%AMGX solution\n" + entries + "2\n7\n8\n").vector);
  expect_refusals({{banner + "%%AMGX rhs\n" + entries + "2\n5\n", "ends within the right-hand side"},
                   {banner + "%%AMGX rhs\n" + entries + "1\n5\n", "must come first, and be 2"},
                   {banner + "%%AMGX rhs\n" + entries + "2\n5\n6\n7\n", "line 11: there are more numbers"},
                   {banner + "%%AMGX diagonal\n" + entries + "4\n3\n", "among them too"},
                   {banner + "%%AMGX 0 diagonal\n" + entries, "whole square blocks"},
                   {banner + entries + "2\n5\n6\n", "add the line '%%AMGX rhs'"}});
}

TEST(Formats, Hypre) {
  EXPECT_EQ(dense(parse("0 1 0 1\n0 0 4\n0 1 -1.5\n1 1 3\n1 0 -1\n").matrix), a);
  EXPECT_EQ(dense(parse("1 1 1 1\n1 1 4\n1 2 -1.5\n2 1 2 1\n2 2 2 2\n2 2 3\n2 1 -1\n").matrix), a);
  EXPECT_EQ(dense(parse("1 2\n1 1\n2 -2.5\n").vector), two_entries);
  EXPECT_EQ(dense(parse("2 \n0 2 \n0 1\n1 -2.5\n").vector), two_entries);
  expect_refusals({{"0 0 0 0\n0 0 4\n0 1 -1.5\n", "column 1 belongs to no rank"},
                   {"0 1 0 1\n0 0 4\n", "last row has no entries"},
                   {"0 0 0 0\n0 0 4\n1 0 3\n", "line 3: row 1 is outside"},
                   {"0 0 0 0\n0 0 4\n0 0 3\n", "has column 0 twice"},
                   {"0 0 0 0\n0 0 4\n0 0 0 0\n0 0 4\n", "left from another run"},
                   {"0 1\n0 1\n", "ends before row 1"},
                   {"0 1\n0 1.00e+10\n1 2.00e+1", "may be cut off"}});
}

TEST(Formats, BareNumbers) {
  for (const char *bytes : {"1\n-2.5", "# b\r\n1.0e+00\r\n-2.5D+00\r\n", "\xEF\xBB\xBF 1\t-2.5\n"})
    EXPECT_EQ(dense(parse(bytes).vector), two_entries) << bytes;
  EXPECT_EQ(dense(parse("4 -1.5\n-1 3\n").matrix), a);
  expect_refusals({{"1\n2,5\n", "line 2: '2,5' has a comma"},
                   {"%%Market matrix coordinate real general\n3 3 0\n", "no banner"},
                   {"1\n2 3\n4\n", "line 2: this row has 2 words"},
                   {"1.5 + 2. i\n", "the values are complex"},
                   {"1.5 2\n3 4\n5 6\n", "neither a vector nor a square matrix"},
                   {"Process [0]\n1\nProcess [2]\n2\n", "line 3"},
                   {"1\nnan\n", "line 2: 'nan' is not a finite number"}});
}

TEST(Formats, DamagedViewsAreRefused) {
  const std::string head = "% Size = 2 2\n% Nonzeros = 2\nzzz = zeros(2,3);\nzzz = [\n";
  const std::string tail = "];\n A = spconvert(zzz);\n";
  EXPECT_EQ(dense(parse(head + "1 1 4 0\n2 2 3 0\n" + tail).matrix), (Vector{4, 0, 0, 3}));
  EXPECT_EQ(dense(parse(head + "1 1 4\n2 1 3\n2 2 0\n" + tail).matrix), (Vector{4, 0, 3, 0}));
  expect_refusals({{head + "1 1 4 1\n2 2 3 0\n" + tail, "line 5: the values are complex"},
                   {head + "1 1 4\n2 2 3\n", "may be cut off"},
                   {head + "2 2 3\n" + tail, "does not have the 2 entries"},
                   {head + "1 1 4\n3 3 3\n" + tail, "does not have the size"},
                   {head + "1 1 4\n2 2 3\n" + tail + "A = -A;\n", "line 9: PETSc's MATLAB view would have"},
                   {"row 0: (0, 4.)  (1, -1.)\n", "cut off, or not of a square matrix"},
                   {"row 0: (0, 4.)  (1, -1", "may be cut off"}});
}

TEST(Formats, OthersAreNamedWithAWayToConvert) {
  expect_refusals({{"PK\3\4 indices.npy format.npy", R"x(scipy.sparse.load_npz(f), precision=17)" 'it'\''s')x"},
                   {"PK\3\4 arr_0.npy", "NumPy's .npz"},
                   {"\x93NUMPY", "NumPy's .npy"},
                   {"MATLAB 5.0 MAT-file", "scipy.io.loadmat"},
                   {"MATLAB 7.3 MAT-file", "save -v7"},
                   {"# name: A\n# type: sparse matrix\n# nnz: 1\n1 1 4\n", "Octave's text format"},
                   {"title\n4 1 1 2\nRUA 2 2 4 0\n", "Harwell-Boeing"},
                   {"1 1 4\n2 2 3\n3 3 2\n", "bare triplets"},
                   {"i,j,a\n0,0,4\n1,1,3\n2,2,2\n", "bare triplets"},
                   {"-matload_block_size 1\n", ".info file"},
                   {"\1\0\2"s, "no known format"}});
}

}  // namespace
}  // namespace test
