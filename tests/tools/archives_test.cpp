// Compressed files and archives. The script solve-tool has those that tar and gzip write.
#include <zlib.h>

#include "formats/read.hpp"
#include "formats/suitesparse.hpp"
#include "harness/harness.hpp"

namespace test {
namespace {

std::string gzipped(std::string content) {
  z_stream stream{};
  deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, 16 + MAX_WBITS, 8, Z_DEFAULT_STRATEGY);
  std::string packed(deflateBound(&stream, content.size()), '\0');
  stream.next_in = reinterpret_cast<Bytef *>(content.data());
  stream.avail_in = content.size();
  stream.next_out = reinterpret_cast<Bytef *>(packed.data());
  stream.avail_out = packed.size();
  deflate(&stream, Z_FINISH);
  packed.resize(stream.total_out);
  deflateEnd(&stream);
  return packed;
}

/// The rows of the file's vector, or the complaint.
std::string outcome(const std::string &bytes, std::size_t allowed = 1 << 20) {
  try {
    return text(formats::parse(bytes, "", {}, formats::Allowance(0, allowed)).vector.value().rows, " rows");
  } catch (const formats::Invalid &invalid) {
    return invalid.what();
  }
}

TEST(Archives, GzipIsReadToItsEndAndWithinItsAllowance) {
  std::string ones;
  for (int i = 0; i < 100000; ++i) ones += "1\n";
  const std::string packed = gzipped(ones);
  EXPECT_EQ(outcome(packed), "100000 rows");
  EXPECT_EQ(outcome(packed + gzipped("2\n") + std::string(9, '\0')), "100001 rows");
  EXPECT_TRUE(contains(outcome(packed, ones.size() - 1), "unpacks to more than 199999 bytes"));
  EXPECT_TRUE(contains(outcome(gzipped(packed)), "compressed twice"));
  EXPECT_EQ(outcome(packed.substr(0, packed.size() - 1)), "unexpected end of file");
  std::string wrong_sum = packed;
  wrong_sum[packed.size() - 5] ^= 1;
  EXPECT_TRUE(contains(outcome(wrong_sum), "incorrect data check"));
}

std::string one_by_one(int value) {
  return text("%%MatrixMarket matrix array real general\n1 1\n", value, "\n");
}

TEST(Archives, TheMatrixAndBAreFoundAmongSideFiles) {
  const formats::Contents contents =
      formats::read_suitesparse({{"./k_2/._k_2.mtx", "attributes"},
                                 {"./k_2/k_2.mtx", one_by_one(1)},
                                 {"./k_2/k_2_B.mtx", one_by_one(2)},
                                 {"./k_2/k_2_b.mtx", "%%MatrixMarket matrix array real general\n1 2\n3\n4\n"},
                                 {"./k_2/coord.mtx", one_by_one(5)}});
  EXPECT_EQ(contents.matrix.value().entries.at(0).value, 1);
  EXPECT_EQ(contents.vector.value().entries.size(), 1U);
  EXPECT_EQ(contents.vector.value().entries.at(0).value, 3);
  EXPECT_TRUE(contains(contents.notes.at(0), "the first column"));

  const formats::Contents flat = formats::read_suitesparse({{"A.mtx", one_by_one(1)}, {"A_x.mtx", one_by_one(2)}});
  EXPECT_EQ(flat.matrix.value().entries.at(0).value, 1);
  EXPECT_FALSE(flat.vector);
}

TEST(Archives, NoMatrixIsGuessed) {
  EXPECT_THROW(formats::read_suitesparse({}), formats::Invalid);
  EXPECT_THROW(formats::read_suitesparse({{"K.mtx", one_by_one(1)}, {"M.mtx", one_by_one(2)}}), formats::Invalid);
  EXPECT_THROW(formats::read_suitesparse({{"K/K.mtx", one_by_one(1)}, {"M/M.mtx", one_by_one(2)}}), formats::Invalid);
}

}  // namespace
}  // namespace test
