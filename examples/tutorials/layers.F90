! Flow through two layers in a row, whose conductivities differ by 1000. The options choose the solver.
! With a unit flux from one end, the pressure there is the sum of the resistances: 500 + 500 * 1000.
program layers
#include <petsc/finclude/petscksp.h>
  use petscksp
  implicit none

  PetscInt, parameter :: n = 1000, zero = 0, one = 1, two = 2
  PetscScalar, parameter :: flux = 1
  PetscInt :: i, ends(2)
  PetscScalar :: k
  PetscReal :: peak
  PetscErrorCode :: ierr
  Mat :: A
  Vec :: b, x
  KSP :: ksp

  PetscCallA(PetscInitialize(ierr))
  PetscCallA(MatCreate(PETSC_COMM_SELF, A, ierr))
  PetscCallA(MatSetSizes(A, n, n, n, n, ierr))
  PetscCallA(MatSetFromOptions(A, ierr))
  PetscCallA(MatSetUp(A, ierr))
  do i = 0, n - 1
    k = merge(1.0d0, 1.0d-3, i < n/2)
    ends = [i, merge(i + 1, -one, i + 1 < n)] ! a negative index is ignored: p = 0 beyond the last cell
    PetscCallA(MatSetValues(A, two, ends, two, ends, [k, -k, -k, k], ADD_VALUES, ierr))
  end do
  PetscCallA(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(MatCreateVecs(A, x, b, ierr))
  PetscCallA(VecSetValue(b, zero, flux, INSERT_VALUES, ierr))
  PetscCallA(VecAssemblyBegin(b, ierr))
  PetscCallA(VecAssemblyEnd(b, ierr))

  PetscCallA(KSPCreate(PETSC_COMM_SELF, ksp, ierr))
  PetscCallA(KSPSetOperators(ksp, A, A, ierr))
  PetscCallA(KSPSetFromOptions(ksp, ierr))
  PetscCallA(KSPSolve(ksp, b, x, ierr))
  PetscCallA(VecNorm(x, NORM_INFINITY, peak, ierr))
  print '(a, i0)', 'peak pressure ', nint(peak)

  PetscCallA(KSPDestroy(ksp, ierr))
  PetscCallA(MatDestroy(A, ierr))
  PetscCallA(VecDestroy(b, ierr))
  PetscCallA(VecDestroy(x, ierr))
  PetscCallA(PetscFinalize(ierr))
end program layers

!/*TEST
!
!  test:
!    args: -dll_append ${DPCG_LIBRARY} -ksp_type dpcg -pc_type neumann2 -ksp_rtol 1e-8 -ksp_error_if_not_converged
!
!TEST*/
