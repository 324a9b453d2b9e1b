#include "direct_pfmg.hpp"

namespace bench {

std::vector<contest::Entrant> direct_pfmg_peers(DM /*dm*/) {
  return {};
}

}  // namespace bench
