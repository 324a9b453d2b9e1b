#include "exec/permuted_vec.hpp"

namespace dpcg {

void PermutedVec::permute(std::shared_ptr<const Permutation> permutation) {
  if (permutation == permutation_) return;
  write_back();
  copy_ = Copy::Stale;
  stored_.clear();
  permutation_ = std::move(permutation);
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
  permutation_->to_given(given_.overwrite(), stored_.data());
}

const double *PermutedVec::read() {
  if (!permutation_) return given_.read();
  if (copy_ == Copy::Stale) {
    stored_.reserve(permutation_->size());
    permutation_->to_stored(stored_.data(), given_.read());
    copy_ = Copy::Same;
  }
  return stored_;
}

double *PermutedVec::modify() {
  if (!permutation_) return given_.modify();
  read();
  return overwrite();
}

double *PermutedVec::overwrite() {
  if (!permutation_) return given_.overwrite();
  stored_.reserve(permutation_->size());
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
