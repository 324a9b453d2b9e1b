#include "formats/contents.hpp"
#include "formats/input/packing.hpp"

namespace formats {
namespace {

[[noreturn]] void refuse(const Packing &packing) {
  throw Invalid(std::string("this build has no libarchive to read the ") + packing.name + "; unpack it with '" +
                packing.unpack + " FILE'");
}

}  // namespace

std::string decompress(std::string_view /*bytes*/, const Packing &packing, Allowance /*allowance*/) {
  refuse(packing);
}

std::map<std::string, std::string> matrix_market_members(std::string_view /*bytes*/, const Packing &packing,
                                                         Allowance /*allowance*/) {
  refuse(packing);
}

}  // namespace formats
