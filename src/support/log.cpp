#include "support/log.hpp"

#include <array>

namespace dpcg {
namespace {
constexpr auto event_count = static_cast<std::size_t>(Event::Count);
constexpr std::array<const char *, event_count> names = {
    "DPCGNumber",       "DPCGConvert", "DPCGAggregate", "DPCGGalerkin", "DPCGFactor", "DPCGRefresh",
    "DPCGPrecondition", "DPCGCoarse",  "DPCGProduct",   "DPCGResidual", "DPCGUpload", "DPCGDownload"};
std::array<PetscLogEvent, event_count> ids;
}  // namespace

void register_events() {
  PetscClassId id = 0;
  check(PetscClassIdRegister("DPCG", &id));
  for (std::size_t k = 0; k < event_count; ++k) check(PetscLogEventRegister(names[k], id, &ids[k]));
}

Logged::Logged(Event event) : id_(ids[static_cast<std::size_t>(event)]) {
  check(PetscLogEventBegin(id_, nullptr, nullptr, nullptr, nullptr));
}

Logged::~Logged() {
  (void)PetscLogEventEnd(id_, nullptr, nullptr, nullptr, nullptr);
}

}  // namespace dpcg
