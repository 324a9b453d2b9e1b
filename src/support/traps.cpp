#include "support/traps.hpp"

#include <utility>

namespace dpcg {
namespace {

/// The scope that has taken the traps from the application; null while it has them.
thread_local const MaskedTraps *outermost = nullptr;

}  // namespace

MaskedTraps::MaskedTraps() : enclosing_(outermost) {
  if (enclosing_ != nullptr) return;
  (void)std::feholdexcept(&before_);
  outermost = this;
}

MaskedTraps::~MaskedTraps() {
  if (enclosing_ != nullptr) return;
  (void)std::fesetenv(&before_);
  outermost = nullptr;
}

ApplicationTraps::ApplicationTraps() : outermost_(std::exchange(outermost, nullptr)) {
  if (outermost_ == nullptr) return;
  (void)std::fegetenv(&masked_);
  (void)std::fesetenv(&outermost_->before_);
}

ApplicationTraps::~ApplicationTraps() {
  if (outermost_ != nullptr) (void)std::fesetenv(&masked_);
  outermost = outermost_;
}

}  // namespace dpcg
