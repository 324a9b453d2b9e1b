#include "formats/foreign.hpp"

#include <algorithm>
#include <cmath>

#include "formats/input/lines.hpp"

namespace formats {
namespace {

using namespace std::string_view_literals;

const std::string named = "; if the variable is not called A, put its name for the A that is loaded";

std::string for_shell(const std::string &path) {
  std::string word = "'";
  for (const char c : path) word += c == '\'' ? "'\\''" : std::string(1, c);
  return word + "'";
}

/// `load` is a Python expression for the matrix in the file f.
std::string with_scipy(const std::string &load, const std::string &path) {
  return "python3 -c \"import sys, numpy, scipy.io, scipy.sparse; f = sys.argv[1]; "
         "scipy.io.mmwrite('converted.mtx', " +
         load + ", precision=17)\" " + for_shell(path);
}

std::string with_octave(const std::string &path) {
  return "F=" + for_shell(path) +
         R"( octave --eval "A = load(getenv('F')).A; [i, j, v] = find(A); f = fopen('converted.mtx', 'w'); )"
         R"(fprintf(f, '%%%%MatrixMarket matrix coordinate real general\n%d %d %d\n', size(A), nnz(A)); )"
         R"(fprintf(f, '%d %d %.17g\n', [i(:) j(:) v(:)]'); fclose(f);")";
}

/// Bare triplets say neither where their indices begin nor whether they are one triangle, so the user must.
std::string with_awk(const std::string &heading, const std::string &path) {
  return std::string(R"(awk -v base=1 -v form=general '{ gsub(/[,\r]/, " ") } NF == 0 || $1 ~ /^[%#]/ { next } )") +
         heading +
         R"({ i = $1 + 1 - base; j = $2 + 1 - base; e[++k] = i " " j " " $3; if (i > m) m = i; if (j > n) n = j } )"
         R"(END { print "%%MatrixMarket matrix coordinate real", form; print m, n, k; )"
         R"(for (i = 1; i <= k; i++) print e[i] }' )" +
         for_shell(path) + " >converted.mtx";
}

[[noreturn]] void refuse(const std::string &what, const std::string &command) {
  throw Invalid(what + "; convert it to Matrix Market with\n  " + command);
}

/// MATLAB's `save -ascii` and NumPy's savetxt() write indices as reals.
bool could_be_index(std::string_view word) {
  const std::string copy(word);
  char *end = nullptr;
  const double value = std::strtod(copy.c_str(), &end);
  return *end == '\0' && value >= 0 && value == std::round(value);
}

bool is_triplet(const Lines &lines) {
  return lines.words.size() == 3 && could_be_index(lines.words[0]) && could_be_index(lines.words[1]);
}

/// Whether the first line bounds and counts the others, as in Matrix Market without its banner.
bool begins_with_sizes(std::string_view text) {
  Lines lines(text);
  if (!lines.next() || !is_triplet(lines)) return false;
  const std::vector<std::string_view> sizes = lines.words;
  std::int64_t count = 0;
  for (; lines.next(); ++count)
    if (lines.words.size() != 3 || integer_in(lines.words[0]) > integer_in(sizes[0]) ||
        integer_in(lines.words[1]) > integer_in(sizes[1]))
      return false;
  return integer_in(sizes[2]) == count;
}

/// If the text is triplets, separated by blanks or commas: the rule for awk that deals with their first line.
std::optional<std::string> triplets_heading(std::string_view text) {
  std::string start(text.substr(0, 1 << 16));
  std::replace(start.begin(), start.end(), ',', ' ');
  Lines lines(start);
  lines.next();
  const bool has_title = !is_triplet(lines);
  int count = 0;
  for (; count < 8 && lines.next(); ++count)
    if (!is_triplet(lines)) return std::nullopt;
  // With fewer, the title could be the first row of a dense matrix.
  if (count < (has_title ? 3 : 1)) return std::nullopt;
  if (has_title) return "!titled++ { next } ";
  return begins_with_sizes(text) ? "!sized++ { m = $1; n = $2; next } " : "";
}

/// A title, four or five counts of lines, then a type such as RUA and the sizes.
bool is_harwell_boeing(std::string_view text) {
  Lines lines(text, "");
  if (!lines.next() || !lines.next() || lines.words.size() < 4 || !integer_in(lines.words[0])) return false;
  if (!lines.next() || lines.words.size() < 4) return false;
  const std::string type = lines.lower(0);
  return type.size() == 3 && "rcpi"sv.find(type[0]) != std::string_view::npos &&
         "suhzr"sv.find(type[1]) != std::string_view::npos && "ae"sv.find(type[2]) != std::string_view::npos;
}

bool is_octave_text(std::string_view text) {
  Lines lines(text);
  lines.next();
  Lines comments = lines.comments();
  while (comments.next())
    if (comments.begins({"#", "type:"})) return true;
  return false;
}

}  // namespace

void refuse_foreign_binary(std::string_view bytes, const std::string &path) {
  // A zip file has its first member's name near the start, and all names at the end.
  if (starts_with(bytes, "PK\3\4") && bytes.substr(0, 256).find(".npy") != std::string_view::npos) {
    if (bytes.rfind("format.npy") != std::string_view::npos)
      refuse("it is SciPy's sparse .npz", with_scipy("scipy.sparse.load_npz(f)", path));
    refuse("it is NumPy's .npz" + named, with_scipy("numpy.c_[numpy.load(f)['A']]", path));
  }
  if (starts_with(bytes, "\x93NUMPY")) refuse("it is NumPy's .npy", with_scipy("numpy.c_[numpy.load(f)]", path));
  if (starts_with(bytes, "MATLAB 5.0"))
    refuse("it is MATLAB's .mat" + named + ", or ['Problem']['A'][0, 0] for ['A'] if it is from SuiteSparse",
           with_scipy("scipy.io.loadmat(f)['A']", path));
  if (starts_with(bytes, "MATLAB 7.3") || starts_with(bytes, "\x89HDF"))
    refuse("it is HDF5, as a .mat of version 7.3 is; first write it again with 'save -v7'" + named,
           with_scipy("scipy.io.loadmat(f)['A']", path));
  if (starts_with(bytes, "Octave-1-")) refuse("it is Octave's binary format" + named, with_octave(path));
  if (starts_with(bytes, "%%NVAMGBinary")) throw Invalid("it is AMGX's binary format; only its Matrix Market is read");
}

void refuse_foreign_text(std::string_view text, const std::string &path) {
  if (is_octave_text(text)) refuse("it is Octave's text format" + named, with_octave(path));
  if (is_harwell_boeing(text))
    refuse("it is Harwell-Boeing or Rutherford-Boeing, of which SciPy reads the type RUA",
           with_scipy("scipy.io.hb_read(f)", path));
  if (const std::optional<std::string> heading = triplets_heading(text))
    refuse(
        "there is no banner, only bare triplets (row, column, value); below, put base=0 if they count from 0, and "
        "form=symmetric if they are one triangle",
        with_awk(*heading, path));
  if (starts_with(text, "-matload_") || starts_with(text, "-vecload_"))
    throw Invalid("it is the .info file of a PETSc binary; give the file of the same name without .info");
  if (text.substr(0, 4096).find('\0') == std::string_view::npos) return;
  if (ends_with(path, ".mat"))
    refuse("it may be MATLAB's .mat of version 4, which has no mark" + named,
           with_scipy("scipy.io.loadmat(f)['A']", path));
  throw Invalid("it is binary, or UTF-16 without a byte-order mark, and of no known format");
}

}  // namespace formats
