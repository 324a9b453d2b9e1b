#include "exec/permuted_vec.hpp"

#include "exec/vector_ops.hpp"

namespace dpcg {

void PermutedVec::arrange(Arrangement arrangement) {
  write_back();
  copy_ = Copy::Stale;
  stored_.clear();
  arrangement_ = std::move(arrangement);
}

void PermutedVec::rescale(const double *v) {
  write_back();
  copy_ = Copy::Stale;
  v_ = v;
}

void PermutedVec::attach(Vec vec) {
  copy_ = Copy::Stale;
  given_.attach(vec);
}

void PermutedVec::detach() {
  write_back();
  copy_ = Copy::Stale;
  given_.detach();
}

void PermutedVec::write_back() {
  if (copy_ != Copy::Newer) return;
  copy_ = Copy::Same;
  const auto n = static_cast<Index>(stored_.size());
  const bool is_arranged = !arrangement_.is_as_given();
  const double *x = stored_;
  if (v_ != nullptr) {
    if (is_arranged) scratch_.reserve(n);
    double *product = is_arranged ? scratch_.data() : given_.overwrite();
    VectorOps<double>(stored_.executor(), n).multiply(product, v_, stored_);
    x = product;
  }
  if (is_arranged) arrangement_.to_given(stored_.executor(), n, given_.overwrite(), x);
}

const double *PermutedVec::read() {
  if (!has_copy()) return given_.read();
  if (copy_ != Copy::Stale) return stored_;
  stored_.reserve(given_.size());
  const bool is_arranged = !arrangement_.is_as_given();
  if (is_arranged) arrangement_.to_stored(stored_.executor(), given_.size(), stored_, given_.read());
  const VectorOps<double> vectors(stored_.executor(), given_.size());
  if (v_ != nullptr) vectors.divide(stored_, is_arranged ? stored_.data() : given_.read(), v_);
  copy_ = Copy::Same;
  return stored_;
}

double *PermutedVec::modify() {
  if (!has_copy()) return given_.modify();
  read();
  return overwrite();
}

double *PermutedVec::overwrite() {
  if (!has_copy()) return given_.overwrite();
  stored_.reserve(given_.size());
  copy_ = Copy::Newer;
  return stored_;
}

Vec PermutedVec::vec() {
  write_back();
  return given_.vec();
}

Vec PermutedVec::vec_to_modify() {
  write_back();
  copy_ = Copy::Stale;
  return given_.vec_to_modify();
}

Vec PermutedVec::vec_to_overwrite() {
  copy_ = Copy::Stale;
  return given_.vec_to_overwrite();
}

const double *PermutedVec::read_as_given() {
  write_back();
  return given_.read();
}

double *PermutedVec::modify_as_given() {
  write_back();
  copy_ = Copy::Stale;
  return given_.modify();
}

double *PermutedVec::overwrite_as_given() {
  copy_ = Copy::Stale;
  return given_.overwrite();
}

}  // namespace dpcg
