"""A Spack recipe. It is for `spack dev-build` in a checkout, and UNTESTED: Spack has not run it."""

from spack.package import depends_on, license, variant, version
from spack_repo.builtin.build_systems.cmake import CMakePackage
from spack_repo.builtin.build_systems.cuda import CudaPackage


class PetscDpcg(CMakePackage, CudaPackage):  # type: ignore[misc]
    """Deflated conjugate gradients for pressure equations, as a PETSc plugin."""

    license("BSD-2-Clause")
    version("0.2.0")
    variant("programs", default=True, description="Build dpcg-solve, the examples and the benchmarks")

    depends_on("c", type="build")
    depends_on("cxx", type="build")
    depends_on("cmake@3.24:", type="build")
    depends_on("pkgconfig", type="build")
    depends_on("petsc@3.18: +mpi +double ~complex +shared")
    depends_on("mpi")
    depends_on("lapack")
    depends_on("cuda@11.8:", when="+cuda")
    depends_on("zlib-api", when="+programs")
    depends_on("libarchive", when="+programs")

    def cmake_args(self) -> list[str]:
        arguments: list[str] = [
            self.define("PETSC_DIR", self.spec["petsc"].prefix),
            self.define_from_variant("DPCG_CUDA", "cuda"),
            self.define_from_variant("DPCG_PROGRAMS", "programs"),
        ]
        if self.spec.satisfies("+cuda") and not self.spec.satisfies("cuda_arch=none"):
            arguments.append(self.define("CMAKE_CUDA_ARCHITECTURES", self.spec.variants["cuda_arch"].value))
        return arguments
