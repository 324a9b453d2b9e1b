#include "formats/suitesparse.hpp"

#include <algorithm>

#include "formats/matrix_market.hpp"

namespace formats {
namespace {

std::string without_extension(const std::string &path) {
  return path.substr(0, path.rfind('.'));
}

std::string last_part(const std::string &path) {
  return path.substr(path.rfind('/') + 1);
}

/// The path of A: the file that is named as its folder, or else the one after which all others are named.
std::string main_member(const std::map<std::string, std::string> &members) {
  std::vector<std::string> paths, named_as_folder;
  for (const auto &[path, text] : members) {
    const std::string name = last_part(path);
    if (starts_with(name, "._")) continue;  // macOS keeps attributes so
    paths.push_back(path);
    if (ends_with("/" + path, "/" + without_extension(name) + "/" + name)) named_as_folder.push_back(path);
  }
  if (paths.empty()) throw Invalid("the archive has no .mtx file; unpack it, and give the files of A and b");
  if (named_as_folder.size() == 1) return named_as_folder.front();
  const std::string stem = without_extension(paths.front()) + "_";
  const auto other =
      std::find_if(paths.begin() + 1, paths.end(), [&](const std::string &path) { return !starts_with(path, stem); });
  if (other != paths.end())
    throw Invalid("the archive has " + in_quotes(paths.front()) + " and " + in_quotes(*other) +
                  ", and either could be A; unpack it, and give the files of A and b");
  return paths.front();
}

Contents read_member(const std::string &path, const std::string &bytes) {
  std::string storage;
  return within(in_quotes(path), [&] { return read_matrix_market(narrowed(bytes, storage)); });
}

Matrix first_column(const Matrix &matrix) {
  Matrix column{matrix.rows, 1, {}};
  for (const Entry &e : matrix.entries)
    if (e.column == 0) column.entries.push_back(e);
  return column;
}

}  // namespace

Contents read_suitesparse(const std::map<std::string, std::string> &members) {
  const std::string path = main_member(members);
  Contents contents = read_member(path, members.at(path));
  std::string note = "it has the matrix in " + in_quotes(path);
  if (const auto rhs = members.find(without_extension(path) + "_b.mtx"); rhs != members.end()) {
    const Matrix columns = *read_member(rhs->first, rhs->second).matrix;
    if (columns.columns == 0) throw Invalid(in_quotes(rhs->first) + " has no columns");
    contents.vector = first_column(columns);
    note += " and b in " + std::string(columns.columns > 1 ? "the first column of " : "") + in_quotes(rhs->first);
  }
  contents.notes.push_back(note);
  return contents;
}

}  // namespace formats
