// Each back end and each family of PETSc types registers itself.
#pragma once

namespace dpcg {

void register_cpu_backend();
/// Defined in cuda/, also for a build without a toolkit.
void register_cuda_backend();

void register_dpcg();
void register_row_projections();
void register_refine();
void register_neumann();
void register_deflstripe();
void register_dpcg_pc();
void register_incomplete_factors();
void register_incpoisson();
void register_dia();

}  // namespace dpcg
