// Text for -ksp_view and its kin.
#pragma once

#include "support/owned.hpp"

namespace dpcg {

inline bool is_ascii(PetscViewer viewer) {
  return has_type(viewer, {PETSCVIEWERASCII});
}

inline void print_line(PetscViewer viewer, const std::string &line) {
  check(PetscViewerASCIIPrintf(viewer, "  %s\n", line.c_str()));
}

/// Shows another object, indented under a heading.
template <class Handle>
void view_nested(PetscViewer viewer, const char *heading, Handle handle) {
  print_line(viewer, heading);
  check(PetscViewerASCIIPushTab(viewer));
  check(PetscObjectView(object(handle), viewer));
  check(PetscViewerASCIIPopTab(viewer));
}

}  // namespace dpcg
