// Factorisations of a MATDIA. The factor is that of the AIJ view, taught to look at the view when it is given the
// matrix.
#include "mat/dia_mat.hpp"

namespace dpcg {
namespace {

/// Those that factor AIJ on the host. A PETSc has some of them.
constexpr std::array packages = {"petsc", "mumps",  "superlu",   "superlu_dist", "umfpack",      "cholmod",
                                 "klu",   "pastix", "strumpack", "mkl_pardiso",  "mkl_cpardiso", "bas"};

template <auto Operation>
constexpr const char *key = nullptr;
template <>
constexpr const char *key<&Ops::lufactorsymbolic> = "DPCGLUFactorSymbolic_C";
template <>
constexpr const char *key<&Ops::ilufactorsymbolic> = "DPCGILUFactorSymbolic_C";
template <>
constexpr const char *key<&Ops::lufactornumeric> = "DPCGLUFactorNumeric_C";
template <>
constexpr const char *key<&Ops::choleskyfactorsymbolic> = "DPCGCholeskyFactorSymbolic_C";
template <>
constexpr const char *key<&Ops::iccfactorsymbolic> = "DPCGICCFactorSymbolic_C";
template <>
constexpr const char *key<&Ops::choleskyfactornumeric> = "DPCGCholeskyFactorNumeric_C";

void intercept_phases(Mat factor);

template <auto Phase, class... Arguments>
PetscErrorCode run_phase(Mat factor, Mat matrix, Arguments... arguments) {
  const auto body = [&] {
    const Mat aij = is_dia(matrix) ? kept_aij(matrix) : matrix;
    // Some packages point into the matrix, and a factor may outlive the MATDIA.
    check(PetscObjectCompose(object(factor), "DPCGFactoredView", object(aij)));
    const PetscErrorCode code = intercepted(factor, Phase, key<Phase>)(factor, aij, arguments...);
    // Each phase may choose the code of the next.
    intercept_phases(factor);
    check(code);
  };
  return guard(body, "MatFactor_DIA");
}

template <auto Phase>
void intercept_phase(Mat factor) {
  const std::decay_t<decltype(factor->ops[0].*Phase)> wrapper = run_phase<Phase>;
  intercept(factor, Phase, wrapper, key<Phase>);
}

void intercept_phases(Mat factor) {
  intercept_phase<&Ops::lufactorsymbolic>(factor);
  intercept_phase<&Ops::ilufactorsymbolic>(factor);
  intercept_phase<&Ops::lufactornumeric>(factor);
  intercept_phase<&Ops::choleskyfactorsymbolic>(factor);
  intercept_phase<&Ops::iccfactorsymbolic>(factor);
  intercept_phase<&Ops::choleskyfactornumeric>(factor);
}

/// An AIJ matrix without entries. Options can ask for a factor before the matrix is assembled.
Owned<Mat> empty_aij_like(Mat dia) {
  const DiagonalStorage &storage = storage_of(dia);
  return copy_to_aij(dia, DiagonalStorage(storage.rows, storage.columns, false), Part::Whole);
}

template <std::size_t Package>
void get_factor(Mat matrix, MatFactorType kind, Mat *factor) {
  const Owned<Mat> aij = matrix->assembled == PETSC_TRUE ? Owned<Mat>::share(kept_aij(matrix)) : empty_aij_like(matrix);
  check(MatSetOptionsPrefixFactor(aij, matrix->factorprefix));
  check(MatGetFactor(aij, packages[Package], kind, factor));
  if (*factor != nullptr) intercept_phases(*factor);
}

template <std::size_t Package>
void register_package() {
  for (const auto &[dia, aij] : {std::pair(MATSEQDIA, MATSEQAIJ), std::pair(MATMPIDIA, MATMPIAIJ)})
    for (const MatFactorType kind : {MAT_FACTOR_LU, MAT_FACTOR_CHOLESKY, MAT_FACTOR_ILU, MAT_FACTOR_ICC}) {
      PetscErrorCode (*for_aij)(Mat, MatFactorType, Mat *) = nullptr;
      check(MatSolverTypeGet(packages[Package], aij, kind, nullptr, nullptr, &for_aij));
      if (for_aij != nullptr) check(MatSolverTypeRegister(packages[Package], dia, kind, guarded<get_factor<Package>>));
    }
}

template <std::size_t... Packages>
void register_packages(std::index_sequence<Packages...> /*all*/) {
  (register_package<Packages>(), ...);
}

/// Factors have no use for diagonals, so the matrix becomes AIJ first.
template <auto Operation, class... Arguments>
PetscErrorCode factor_in_place(Mat matrix, Arguments... arguments) {
  const auto body = [&] {
    become_aij(matrix);
    const auto operation = matrix->ops[0].*Operation;
    require(operation != nullptr, PETSC_ERR_SUP, "Neither dia nor aij has this factorisation in place");
    check(operation(matrix, arguments...));
  };
  return guard(body, "MatFactor_DIA");
}

}  // namespace

void add_factors_in_place(Mat matrix) {
  if (!has_type(matrix, {MATSEQDIA})) return;
  matrix->ops->lufactor = factor_in_place<&Ops::lufactor>;
  matrix->ops->ilufactor = factor_in_place<&Ops::ilufactor>;
}

void register_dia_factors() {
  register_packages(std::make_index_sequence<packages.size()>());
}

}  // namespace dpcg
