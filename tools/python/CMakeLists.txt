# Lays the package out in this build folder, where the tests import it and the wheel's backend packs it.
find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

add_library(starmatch_python MODULE
  native/database.c native/edges.c native/handle.c native/loader.c native/module.c native/statement.c
  native/values.c native/waiting.c)
target_include_directories(starmatch_python SYSTEM PRIVATE ${Python3_INCLUDE_DIRS})
target_link_libraries(starmatch_python PRIVATE starmatch::static)
# The module keeps its copy of the library to itself.
target_link_options(starmatch_python PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(starmatch_python PROPERTIES
  C_VISIBILITY_PRESET hidden PREFIX "" OUTPUT_NAME _native SUFFIX .abi3.so LIBRARY_OUTPUT_DIRECTORY starmatch)

file(GLOB files CONFIGURE_DEPENDS starmatch/*.py starmatch/*.pyi starmatch/py.typed)
file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/starmatch)
foreach(file ${files})
  cmake_path(GET file FILENAME name)
  file(CREATE_LINK ${file} ${CMAKE_CURRENT_BINARY_DIR}/starmatch/${name} SYMBOLIC)
endforeach()
