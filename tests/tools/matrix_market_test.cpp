#include "formats/matrix_market.hpp"

#include <random>

#include "harness/harness.hpp"

namespace test {
namespace {

formats::Matrix parse_market(const std::string &content) {
  std::string storage;
  return formats::read_matrix_market(formats::narrowed(content, storage)).matrix.value();
}

Vector dense(const std::string &content) {
  const formats::Matrix matrix = parse_market(content);
  Vector values(matrix.rows * matrix.columns);
  for (const formats::Entry &e : matrix.entries) values.at(e.row * matrix.columns + e.column) += e.value;
  return values;
}

std::string market_complaint(const std::string &content) {
  try {
    parse_market(content);
  } catch (const formats::Invalid &invalid) {
    return invalid.what();
  }
  return {};
}

const std::string general = "%%MatrixMarket matrix coordinate real general\n";
const std::string plain = general + "2 2 4\n1 1 4\n2 1 -1.5\n1 2 -1.5\n2 2 3\n";

TEST(MatrixMarket, ReadsFilesAsPeopleSaveThem) {
  std::string little = "\xFF\xFE";
  std::string big = "\xFE\xFF";
  for (const char c : plain) {
    little += {c, '\0'};
    big += {'\0', c};
  }
  for (const std::string &content :
       {plain, "\xEF\xBB\xBF" + plain, little, big, "\n \n" + plain + "\n\n\x1A",
        std::string("%%matrixmarket MATRIX Coordinate REAL Symmetric\r\n% caf\xE9\r\n\r\n2\t2\t3\r\n 1 1 0.4D+01 % "
                    "first\r\n2 1 -15d-1\r\n%\r\n+2 2 +3."),
        std::string("%%MatrixMarket matrix coordinate real symmetric\r2 2 4\r1 1 1\r1 2 -1.5\r2 2 .3+001\r1 1 3\r"),
        std::string("%%MatrixMarket matrix array double general\n2 2\n4\n-1.5\n-1.5\n3\n"),
        std::string("%%MatrixMarket matrix array real symmetric\n2 2\n4\n-1.5\n3\n")})
    EXPECT_EQ(dense(content), (Vector{4, -1.5, -1.5, 3})) << content;
}

TEST(MatrixMarket, ReadsTheOtherForms) {
  EXPECT_EQ(dense("%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1\n"), (Vector{0, 1, 1, 0}));
  EXPECT_EQ(dense("%%MatrixMarket matrix array integer general\n2 3\n1\n2\n3\n4\n5\n6\n"), (Vector{1, 3, 5, 2, 4, 6}));
  EXPECT_EQ(dense("%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n2\n3\n"),
            (Vector{0, -1, -2, 1, 0, -3, 2, 3, 0}));
  EXPECT_EQ(dense("%%MatrixMarket vector coordinate real general\n3 1\n2 7\n"), (Vector{0, 7, 0}));
}

TEST(MatrixMarket, NamesTheLineAndTheCause) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"", "line 1: the file is empty"},
      {"2 2 1\n1 1 1\n", "line 1: there is no banner"},
      {"%%MatrixMarket matrix coordinate complex general\n1 1 1\n1 1 1 0\n", "line 1: the values are complex"},
      {general + "2 2 1\n0 1 1\n", "line 3: an index is 0"},
      {general + "2 2 1\n\n1 3 1\n", "line 4: the index '3' is beyond the size 2"},
      {general + "2 2 1\n1 1 1,5\n", "line 3: '1,5' has a comma"},
      {general + "2 2 1\n1 1 1e999\n", "line 3: '1e999' is not a finite number"},
      {general + "2 2 1\n1 1 1 2\n", "line 3: an entry must have 3 numbers"},
      {general + "2 2 2\n1 1 1.000000\n2 2", "line 4: an entry must have 3 numbers"},
      {general + "2 2 2\n1 1 1.000000\n", "line 3: the file ends after 1 of 2 entries"},
      {general + "2 2 1\n1 1 1\n2 2 1\n", "line 4: there are more than the 1 entries"},
      {general + "2 2 99999999999999\n1 1 1\n", "line 2: the header promises more entries"},
      {"%%MatrixMarket matrix array real general\n9999999999 9999999999\n1\n",
       "line 2: the header promises more entries"},
      {"%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n2 1 1\n1 2 1\n",
       "line 4: the banner says that one triangle"}};
  for (const auto &[content, words] : cases) EXPECT_TRUE(contains(market_complaint(content), words));
}

TEST(MatrixMarket, DamagedFilesAreRefusedOrStayInBounds) {
  std::minstd_rand random(1);
  const std::string alphabet = "0123456789 \n\r-+.,eD%\xFF";
  int accepted = 0;
  for (int draw = 0; draw < 20000; ++draw) {
    std::string content = draw % 2 == 0 ? plain : "%%MatrixMarket matrix array real symmetric\n2 2\n4\n-1.5\n3\n";
    for (unsigned k = 0; k <= random() % 3; ++k)
      content.replace(random() % content.size(), random() % 2, random() % 3, alphabet[random() % alphabet.size()]);
    if (!market_complaint(content).empty()) continue;
    ++accepted;
    const formats::Matrix matrix = parse_market(content);
    for (const formats::Entry &e : matrix.entries)
      EXPECT_TRUE(e.row >= 0 && e.row < matrix.rows && e.column >= 0 && e.column < matrix.columns &&
                  std::isfinite(e.value));
  }
  EXPECT_GT(accepted, 1000);
}

}  // namespace
}  // namespace test
