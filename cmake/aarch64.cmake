# The toolchain of `make test-arm`: Debian's cross compiler, with the libraries that scripts/arm-sysroot has unpacked.
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_C_COMPILER aarch64-linux-gnu-gcc)
set(CMAKE_CXX_COMPILER aarch64-linux-gnu-g++)

set(CMAKE_TRY_COMPILE_PLATFORM_VARIABLES ARM_SYSROOT)
set(CMAKE_FIND_ROOT_PATH ${ARM_SYSROOT})
set(CMAKE_FIND_ROOT_PATH_MODE_PROGRAM NEVER)
foreach(kind LIBRARY INCLUDE PACKAGE)
  set(CMAKE_FIND_ROOT_PATH_MODE_${kind} ONLY)
endforeach()
set(ENV{PKG_CONFIG_SYSROOT_DIR} ${ARM_SYSROOT})
file(GLOB PETSC_DIR ${ARM_SYSROOT}/usr/lib/petscdir/*/*-real)

set(arm_libraries ${ARM_SYSROOT}/usr/lib/aarch64-linux-gnu)
set(CMAKE_EXE_LINKER_FLAGS_INIT -Wl,-rpath-link,${arm_libraries}:${ARM_SYSROOT}/lib/aarch64-linux-gnu)
set(CMAKE_SKIP_RPATH ON) # qemu finds them
# The machine's mpicc would name its own.
set(MPI_C_COMPILER_INCLUDE_DIRS ${arm_libraries}/openmpi/include CACHE STRING "")
set(MPI_C_LIB_NAMES mpi CACHE STRING "")
set(MPI_mpi_LIBRARY ${arm_libraries}/openmpi/lib/libmpi.so CACHE FILEPATH "")
