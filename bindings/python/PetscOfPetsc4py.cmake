# Sets PETSC_DIR and PETSC_ARCH to those of the petsc4py that the wheel is for.
set(ask ${Python_EXECUTABLE} -c "import petsc4py\nfor name in 'PETSC_DIR', 'PETSC_ARCH': print(petsc4py.get_config()[name])")
execute_process(COMMAND ${ask} OUTPUT_VARIABLE answer ERROR_QUIET)
# pip builds with the user's interpreter, but hides its packages by these variables.
if(NOT answer)
  execute_process(COMMAND ${CMAKE_COMMAND} -E env --unset=PYTHONPATH --unset=PYTHONNOUSERSITE ${ask}
                  OUTPUT_VARIABLE answer ERROR_QUIET)
endif()
if(answer MATCHES "^([^\n]+)\n([^\n]*)\n$")
  set(PETSC_DIR "${CMAKE_MATCH_1}")
  set(PETSC_ARCH "${CMAKE_MATCH_2}")
  message(STATUS "Building for the PETSc of petsc4py, in ${PETSC_DIR}")
elseif(NOT PETSC_DIR AND NOT DEFINED ENV{PETSC_DIR})
  message(FATAL_ERROR "${Python_EXECUTABLE} has no petsc4py. Install that first, or set PETSC_DIR to the PETSc that it will use.")
endif()
