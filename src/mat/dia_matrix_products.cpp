// Products of matrices, such as A B and P^T A P, with a MATDIA among them. PETSc computes them from the AIJ views.
#include "mat/dia_mat.hpp"

namespace dpcg {
namespace {

constexpr std::array operands = {&Mat_Product::A, &Mat_Product::B, &Mat_Product::C};
constexpr const char *symbolic_key = "DPCGProductSymbolic_C";
constexpr const char *numeric_key = "DPCGProductNumeric_C";

/// Puts `incoming` in the place of an operand, and returns the one that was there.
Owned<Mat> exchange_operand(Mat &operand, Owned<Mat> incoming) {
  Owned<Mat> outgoing;
  *outgoing.out() = std::exchange(operand, incoming.release());
  return outgoing;
}

/// Runs a phase of the product with AIJ views in the place of its MATDIA operands.
void run_on_views(Mat result, PetscErrorCode (*phase)(Mat)) {
  std::array<Mat, operands.size()> views{};
  std::array<Owned<Mat>, operands.size()> originals;
  for (std::size_t k = 0; k < operands.size(); ++k) {
    const Mat operand = result->product->*operands[k];
    if (operand != nullptr && is_dia(operand)) views[k] = kept_aij(operand);
  }
  for (std::size_t k = 0; k < operands.size(); ++k)
    if (views[k] != nullptr)
      originals[k] = exchange_operand(result->product->*operands[k], Owned<Mat>::share(views[k]));
  const PetscErrorCode code = phase(result);
  // A phase may have cleared the product, or put a transpose in the place of an operand.
  for (std::size_t k = 0; k < operands.size() && result->product != nullptr; ++k) {
    Mat &operand = result->product->*operands[k];
    if (views[k] != nullptr && operand == views[k]) exchange_operand(operand, std::move(originals[k]));
  }
  check(code);
}

void intercept_product(Mat result);

void symbolic(Mat result) {
  run_on_views(result, intercepted(result, &_MatOps::productsymbolic, symbolic_key));
  intercept_product(result);
}

void numeric(Mat result) {
  run_on_views(result, intercepted(result, &_MatOps::productnumeric, numeric_key));
  intercept_product(result);
}

/// Each phase may choose the code of the next.
void intercept_product(Mat result) {
  intercept(result, &_MatOps::productsymbolic, guarded<symbolic>, symbolic_key);
  intercept(result, &_MatOps::productnumeric, guarded<numeric>, numeric_key);
}

void choose_algorithm(Mat result) {
  const Mat_Product &product = *result->product;
  PetscBool dense = PETSC_FALSE;
  check(PetscObjectBaseTypeCompareAny(object(product.B), &dense, MATSEQDENSE, MATMPIDENSE, ""));
  // PETSc then multiplies column by column, which needs no view.
  if (dense == PETSC_TRUE && (product.type == MATPRODUCT_AB || product.type == MATPRODUCT_AtB)) return;
  run_on_views(result, MatProductSetFromOptions);
  intercept_product(result);
}

}  // namespace

void add_matrix_products(Mat matrix) {
  add_method(matrix, "MatProductSetFromOptions_anytype_C", guarded<choose_algorithm>);
}

}  // namespace dpcg
