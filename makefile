# The front door to the CMake build. `make help` lists the targets.
BUILD ?= build
PREFIX ?= /usr/local
JOBS ?= $(shell nproc)
CMAKE_OPTIONS ?=
TRAFFIC_SIZE ?= 128

bin := $(BUILD)/bin
plugin := $(BUILD)/lib/libpetscdpcg.so
foam_libraries := $(abspath $(or $(FOAM_USER_LIBBIN),$(BUILD)/lib))
one_core := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
export OMPI_ALLOW_RUN_AS_ROOT = 1
export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM = 1
export OMPI_MCA_rmaps_base_oversubscribe = 1
MAKEFLAGS += --no-print-directory

# $(call build,packages,CMake options,targets)
define build
	@scripts/install-packages build && scripts/install-packages build $(1)
	@cmake -S . -B $(BUILD) --log-level=WARNING $(2) $(CMAKE_OPTIONS)
	@cmake --build $(BUILD) -j $(JOBS) --target $(3)
endef

.PHONY: $(shell sed -n 's/^\([a-z0-9-]*\):\( .*\)*$$/\1/p' makefile)

library: ## build/lib/libpetscdpcg.so and build/bin/dpcg-solve
	$(call build,,,petscdpcg dpcg-solve)

programs: ## also the examples and benchmarks
	$(call build,,,petscdpcg dpcg-solve dpcg-bench dpcg-roofline bubbles convection)

run: programs ## a rising bubble, then the solver beside PETSc's and hypre's
	@mkdir -p $(BUILD)/flow
	$(bin)/bubbles -dll_append $(plugin) -ksp_type dpcg -pc_type neumann2 -steps 600 -output $(BUILD)/flow/bubble
	@printf '\nOpen $(BUILD)/flow/bubble-..vts in ParaView. Now 200 bubbles, with each solver on one core:\n\n'
	@$(one_core) $(bin)/dpcg-bench race -cases swarm -size 48 -repeats 1 -time_limit 10 -peers cg,icc,bjacobi,gamg,boomeramg,pfmg,pfmg-direct

tests: ## build the tests
	$(call build,test,-DDPCG_TESTS=ON,all)

test: tests ## GoogleTest, MPI, emulated CUDA and example tests
	@GTEST_COLOR=no ctest --test-dir $(BUILD) -j $(JOBS) --output-on-failure $(CTEST_OPTIONS)

lint: tests ## formatters and linters
	@scripts/install-packages lint && scripts/lint $(BUILD)

openfoam: ## libdpcgFoam.so, for the OpenFOAM whose environment is set, or else Debian's
	$(call build,,,petscdpcg)
	@scripts/build-openfoam $(BUILD) .

install: library ## into PREFIX
	@cmake --install $(BUILD) --prefix $(PREFIX)

package: library ## a Debian package in build/
	@scripts/install-packages package && cpack --config $(BUILD)/CPackConfig.cmake -B $(BUILD)

bench: programs ## the race on fifteen cases, then the roofline (slow; BENCH_OPTIONS narrows the race)
	@$(one_core) $(bin)/dpcg-bench race $(BENCH_OPTIONS) | tee $(BUILD)/race.txt
	@$(one_core) $(bin)/dpcg-roofline

bench-flow: programs ## 100 steps of 27 bubbles in 3D with four solvers (slow)
	@scripts/flow-race $(BUILD)

bench-steps: programs ## warm time steps, loose and tight, beside ICC
	@$(one_core) $(bin)/dpcg-bench steps

bench-messages: programs ## what set-up and an iteration send on 1 to 64 ranks (slow)
	@for ranks in 1 2 4 8 16 32 64; do $(one_core) mpiexec -n $$ranks $(bin)/dpcg-bench messages $(BENCH_OPTIONS) || exit; done

bench-openfoam: openfoam ## five tutorials of interFoam on 1 and 2 ranks, beside OpenFOAM's solvers (slow)
	@scripts/install-packages openfoam-trials && scripts/build-openfoam $(BUILD) trials/wrappers
	@/usr/bin/python3 bindings/openfoam/trials/race_transient.py $(foam_libraries) $(BUILD)/openfoam/races $(BENCH_OPTIONS)

bench-openfoam-steady: openfoam ## steady flows and an LES on 1 and 2 ranks, beside OpenFOAM's solvers (slow)
	@scripts/install-packages openfoam-trials && scripts/build-openfoam $(BUILD) trials/wrappers
	@/usr/bin/python3 bindings/openfoam/trials/race_steady.py $(foam_libraries) $(BUILD)/openfoam/races $(BENCH_OPTIONS)

paper: programs ## the papers' tables at full size (slow)
	@$(one_core) $(bin)/dpcg-bench paper && $(one_core) $(bin)/dpcg-bench first-levels
	@$(one_core) scripts/convection-table $(BUILD)

pictures: programs ## the manual's pictures; the chart is of the last `make bench`
	@scripts/install-packages pictures && /usr/bin/python3 scripts/pictures.py $(BUILD)

gpu-check: tests ## test and race the CUDA back end on this machine's GPU, and write a report
	@scripts/gpu-check --build $(BUILD) --logs $(BUILD)/gpu-check -- $(BENCH_OPTIONS); status=$$?; \
	  cp $(BUILD)/gpu-check/report.md $(BUILD)/gpu-check.md; exit $$status

gpu-kit: ## an archive in build/ that does the same on a machine with only a driver and CUDA (slow)
	@scripts/install-packages petsc-source gpu-kit
	@prefix=$$(scripts/build-petsc 3.24.6 kit) && PETSC_DIR=$$prefix $(MAKE) gpu-kit-programs BUILD=$(BUILD)/gpu-kit && \
	  packaging/gpu-kit/pack $(BUILD)/gpu-kit $$prefix $(BUILD)

gpu-kit-programs:
	$(call build,,-DDPCG_TESTS=ON -DDPCG_CUDA_CODES='90;80' -DCMAKE_DISABLE_FIND_PACKAGE_LibArchive=ON -DBLA_VENDOR=Generic \
	  -DMPIEXEC_EXECUTABLE=$(PETSC_DIR)/mpich/bin/mpiexec,unchanged dpcg-tests dpcg-bench dpcg-roofline dpcg-solve)

gpu-traffic: ## count a time step on an emulated GPU (slow; TRAFFIC_SIZE is the side of the cube)
	$(call build,test,-DDPCG_TESTS=ON,dpcg-traffic)
	@echo host device | $(one_core) xargs -n 1 -P $(JOBS) $(bin)/dpcg-traffic -size $(TRAFFIC_SIZE) -types
	@$(one_core) mpiexec -n 2 $(bin)/dpcg-traffic -size $(TRAFFIC_SIZE)

test-property: tests ## 10,000 random systems
	@$(one_core) $(bin)/dpcg-tests --gtest_filter='Property.*:Sweep.*' -draws 10000

test-packaging: library ## make install, the Debian package and FetchContent, each by a solve (slow)
	@scripts/install-packages package && tests/scripts/packaging $(BUILD)

test-gpu-kit: gpu-kit ## the kit on the CPU, in an empty environment and in a minimal root (slow; needs root)
	@scripts/install-packages bare-root && tests/scripts/gpu-kit $(BUILD)

test-pip: ## pip install from the folder, a wheel and git, each with the checkout gone (slow)
	@scripts/install-packages build && scripts/install-packages build test pip pictures && tests/scripts/pip .

test-openfoam: openfoam ## small tutorials on 1 and 2 ranks, against OpenFOAM's solvers (slow)
	@scripts/install-packages openfoam-trials && scripts/build-openfoam $(BUILD) trials/wrappers
	@DPCG_FOAM_LIBRARIES=$(foam_libraries) /usr/bin/python3 -m pytest -q -p no:cacheprovider bindings/openfoam/trials $(PYTEST_OPTIONS)

test-openfoam-conda: ## the same with OpenFOAM v2412, MPICH and PETSc from conda-forge (slow; needs micromamba)
	@scripts/with-conda-openfoam $(BUILD)/conda/environment $(MAKE) test-openfoam BUILD=$(BUILD)/conda \
	  CMAKE_OPTIONS='-DDPCG_CUDA=OFF $(CMAKE_OPTIONS)'

test-sanitize: ## the tests under ASan and UBSan (slow)
	@$(MAKE) test BUILD=build-sanitize CMAKE_OPTIONS='-DDPCG_SANITIZE=ON -DDPCG_CUDA=OFF $(CMAKE_OPTIONS)'

test-int64: ## the tests with Debian's PETSc for 64-bit indices (slow)
	@scripts/install-packages int64
	@PETSC_DIR=$$(echo /usr/lib/petscdir/petsc64-*/*-real) $(MAKE) test BUILD=build-int64 CMAKE_OPTIONS='-DDPCG_CUDA=OFF $(CMAKE_OPTIONS)'

test-clang: ## the tests, built by Clang (slow)
	@scripts/install-packages clang
	@CC=clang-14 CXX=clang++-14 $(MAKE) test BUILD=build-clang CMAKE_OPTIONS='-DDPCG_CUDA=OFF -DDPCG_WERROR=ON $(CMAKE_OPTIONS)'

test-arm: BUILD = build-arm
test-arm: ## the tests of kernels and of whole solves, cross-compiled for aarch64, under qemu (slow)
	@scripts/install-packages arm && scripts/arm-sysroot $(BUILD)/sysroot
	$(call build,,--toolchain cmake/aarch64.cmake -DARM_SYSROOT=$(abspath $(BUILD))/sysroot -DDPCG_CUDA=OFF -DDPCG_TESTS=ON,petscdpcg dpcg-tests)
	@$(one_core) OMPI_MCA_ess_singleton_isolated=1 qemu-aarch64 -L $(abspath $(BUILD))/sysroot $(BUILD)/bin/dpcg-tests --gtest_brief=1 \
	  --gtest_filter='*/portable:*/threads:Wavefront.*:TwinTiles.*:Networks.*:ReducedSolves.*:Renumbered.*:OneNorm.*'

test-newest-petsc: ## build the newest PETSc, with its debugging checks, and run the tests (slow)
	@scripts/install-packages build petsc-source
	@prefix=$$(scripts/build-petsc newest) && PETSC_DIR=$$prefix $(MAKE) test BUILD=build-newest CMAKE_OPTIONS='-DDPCG_CUDA=OFF $(CMAKE_OPTIONS)'

test-cuda-petsc: ## build a CUDA-enabled PETSc, and run the tests (slow)
	@scripts/install-packages build petsc-source
	@prefix=$$(scripts/build-petsc 3.24.6 cuda) && PETSC_DIR=$$prefix $(MAKE) test BUILD=build-cuda-petsc

fuzz: ## every reader of files, and the choice between them, under libFuzzer for two minutes
	@scripts/install-packages fuzz && tests/tools/fuzz $(BUILD)

clean: ## remove the build directories
	rm -rf $(BUILD) build-sanitize build-int64 build-clang build-arm build-newest build-cuda-petsc

help: ## this list
	@sed -n 's/^\([a-z0-9-]*\):.*## /\1\t/p' makefile | expand -t 24
