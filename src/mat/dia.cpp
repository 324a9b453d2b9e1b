// MATDIA: diagonal storage as a PETSc matrix type.
#include "mat/dia_mat.hpp"
#include "registry.hpp"

namespace dpcg {
namespace {

/// Turns a member of DiaMat into a Mat operation with the same arguments.
template <auto Member, class... Arguments>
PetscErrorCode call(Mat matrix, Arguments... arguments) {
  return guard([&] { (DiaMat::of(matrix).*Member)(arguments...); }, "MatOperation_DIA");
}

/// Hands over the result of a conversion in the way that `reuse` asks for.
void hand_over(Owned<Mat> result, Mat source, MatReuse reuse, Mat *target) {
  if (reuse == MAT_REUSE_MATRIX) return check(MatCopy(result, *target, DIFFERENT_NONZERO_PATTERN));
  Mat handle = result.release();
  if (reuse == MAT_INPLACE_MATRIX) return check(MatHeaderReplace(source, &handle));
  *target = handle;
}

Owned<Mat> from_rows(const RowSource &rows, PetscLayout row_map, PetscLayout column_map) {
  Owned<Mat> result = DiaMat::create_like(row_map, column_map, rows.rows.team().comm());
  DiaMat::of(result).add(1, rows);
  return result;
}

PetscErrorCode convert_from(Mat source, MatType /*type*/, MatReuse reuse, Mat *target) {
  return guard([&] {
    Owned<Mat> result = from_rows(*open_rows(source), source->rmap, source->cmap);
    hand_over(std::move(result), source, reuse, target);
  });
}

PetscErrorCode convert_to(Mat source, MatType type, MatReuse reuse, Mat *target) {
  return guard([&] {
    Owned<Mat> result;
    check(MatConvert(DiaMat::of(source).aij(), type, MAT_INITIAL_MATRIX, result.out()));
    hand_over(std::move(result), source, reuse, target);
  });
}

PetscErrorCode transpose(Mat source, MatReuse reuse, Mat *target) {
  return guard([&] {
    hand_over(from_rows(*transposed(*open_rows(source)), source->cmap, source->rmap), source, reuse, target);
  });
}

PetscErrorCode copy(Mat source, Mat target, MatStructure /*structure*/) {
  return guard([&] {
    if (!has_type(target, {MATSEQDIA, MATMPIDIA}))
      return check(MatCopy(DiaMat::of(source).aij(), target, DIFFERENT_NONZERO_PATTERN));
    DiaMat::of(target).zero();
    DiaMat::of(target).add(1, source);
  });
}

PetscErrorCode destroy(Mat matrix) {
  delete static_cast<DiaMat *>(std::exchange(matrix->data, nullptr));
  return PetscObjectComposeFunction(object(matrix), open_rows_method, nullptr);
}

std::unique_ptr<RowSource> open(Mat matrix) {
  return rows_of(DiaMat::of(matrix).storage());
}

void set_products(_MatOps &ops) {
  ops.mult = [](Mat a, Vec x, Vec y) { return call<&DiaMat::multiply>(a, false, x, Vec{}, y); };
  ops.multadd = [](Mat a, Vec x, Vec y, Vec z) { return call<&DiaMat::multiply>(a, false, x, y, z); };
  ops.multtranspose = [](Mat a, Vec x, Vec y) { return call<&DiaMat::multiply>(a, true, x, Vec{}, y); };
  ops.multtransposeadd = [](Mat a, Vec x, Vec y, Vec z) { return call<&DiaMat::multiply>(a, true, x, y, z); };
}

void set_changes(_MatOps &ops) {
  ops.setvalues = call<&DiaMat::set_values>;
  ops.assemblyend = call<&DiaMat::assemble>;
  ops.zeroentries = call<&DiaMat::zero>;
  ops.scale = call<&DiaMat::scale>;
  ops.diagonalscale = call<&DiaMat::diagonal_scale>;
  ops.load = call<&DiaMat::load>;
  ops.axpy = [](Mat a, PetscScalar factor, Mat b, MatStructure /*structure*/) {
    return guard([&] { DiaMat::of(a).add(factor, b); }, "MatAXPY_DIA");
  };
  ops.zerorows = [](Mat a, PetscInt count, const PetscInt *rows, PetscScalar diagonal, Vec x, Vec b) {
    return call<&DiaMat::zero_rows>(a, count, rows, diagonal, x, b, false);
  };
  ops.zerorowscolumns = [](Mat a, PetscInt count, const PetscInt *rows, PetscScalar diagonal, Vec x, Vec b) {
    return call<&DiaMat::zero_rows>(a, count, rows, diagonal, x, b, true);
  };
}

/// Queries that are not worth a second implementation go through an AIJ copy.
void set_queries(_MatOps &ops) {
  ops.getvalues = call<&DiaMat::get_values>;
  ops.getrow = call<&DiaMat::get_row>;
  ops.getdiagonal = call<&DiaMat::get_diagonal>;
  ops.getinfo = call<&DiaMat::get_info>;
  ops.view = call<&DiaMat::view>;
  ops.getdiagonalblock = [](Mat a, Mat *block) {
    return guard([&] { *block = DiaMat::of(a).diagonal_block(); }, "MatGetDiagonalBlock_DIA");
  };
  ops.norm = [](Mat a, NormType type, PetscReal *norm) {
    return guard([&] { check(MatNorm(DiaMat::of(a).aij(), type, norm)); }, "MatNorm_DIA");
  };
  ops.issymmetric = [](Mat a, PetscReal tolerance, PetscBool *answer) {
    return guard([&] { check(MatIsSymmetric(DiaMat::of(a).aij(), tolerance, answer)); }, "MatIsSymmetric_DIA");
  };
  ops.equal = [](Mat a, Mat b, PetscBool *answer) {
    return guard([&] { check(MatEqual(DiaMat::of(a).aij(), DiaMat::of(b).aij(), answer)); }, "MatEqual_DIA");
  };
  ops.createsubmatrix = [](Mat a, IS rows, IS columns, MatReuse reuse, Mat *part) {
    return guard(
        [&] {
          Owned<Mat> result;
          check(MatCreateSubMatrix(DiaMat::of(a).aij(), rows, columns, MAT_INITIAL_MATRIX, result.out()));
          hand_over(std::move(result), a, reuse, part);
        },
        "MatCreateSubMatrix_DIA");
  };
}

PetscErrorCode create(Mat matrix) {
  return guard([&] {
    matrix->data = new DiaMat(matrix);
    _MatOps &ops = *matrix->ops;
    ops = {};
    ops.destroy = destroy;
    ops.setup = call<&DiaMat::set_up>;
    ops.setfromoptions = call<&DiaMat::read_options>;
    ops.setoption = call<&DiaMat::set_option>;
    ops.convert = convert_to;
    ops.convertfrom = convert_from;
    ops.transpose = transpose;
    ops.copy = copy;
    ops.duplicate = [](Mat a, MatDuplicateOption option, Mat *result) {
      return guard([&] { *result = DiaMat::of(a).duplicate(option).release(); }, "MatDuplicate_DIA");
    };
    set_products(ops);
    set_changes(ops);
    set_queries(ops);
    check(PetscObjectComposeFunction(object(matrix), open_rows_method, open));
  });
}

template <bool Parallel>
PetscErrorCode create_named(Mat matrix) {
  return guard([&] {
    require(Parallel || Team(comm_of(matrix)).size() == 1, PETSC_ERR_ARG_WRONG,
            "The type seqdia is for one rank; use dia");
    check(create(matrix));
    check(PetscObjectChangeTypeName(object(matrix), Parallel ? MATMPIDIA : MATSEQDIA));
  });
}

}  // namespace

void register_dia() {
  check(MatRegisterRootName(MATDIA, MATSEQDIA, MATMPIDIA));
  check(MatRegister(MATSEQDIA, create_named<false>));
  check(MatRegister(MATMPIDIA, create_named<true>));
}

}  // namespace dpcg

PetscErrorCode MatDIASetSymmetric(Mat matrix, PetscBool symmetric) {
  return dpcg::guard([&] {
    if (dpcg::has_type(matrix, {MATSEQDIA, MATMPIDIA})) dpcg::DiaMat::of(matrix).set_symmetric(symmetric == PETSC_TRUE);
  });
}
