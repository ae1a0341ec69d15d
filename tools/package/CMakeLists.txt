# The libraries that users link. The archives behind the target `starmatch` are joined into one object, in which
# all but the header's functions are made local. Both libraries are made of that object.
include(dependencies.cmake)
sm_find_dependencies(starmatch)

set(header ${PROJECT_SOURCE_DIR}/engine/include/starmatch.h)
set(object ${CMAKE_CURRENT_BINARY_DIR}/starmatch.o)
list(TRANSFORM archives REPLACE ".+" "$<TARGET_FILE:\\0>" OUTPUT_VARIABLE archive_files)
# objcopy cannot change the symbols of code that still waits for link-time optimization.
set(finish_optimizing "")
if(CMAKE_C_COMPILER_ID STREQUAL "GNU")
  set(finish_optimizing -flinker-output=nolto-rel)
endif()
add_custom_command(OUTPUT ${object}
  COMMAND ${CMAKE_COMMAND} -D COMPILER=${CMAKE_C_COMPILER} -D HEADER=${header}
    -D EXPORTS=exports.txt -P ${CMAKE_CURRENT_SOURCE_DIR}/interface.cmake
  COMMAND ${CMAKE_C_COMPILER} -r -nostdlib ${finish_optimizing} -o ${object}
    -Wl,--whole-archive ${archive_files} -Wl,--no-whole-archive
  COMMAND ${CMAKE_OBJCOPY} --keep-global-symbols=exports.txt ${object}
  DEPENDS ${archives} ${header} interface.cmake
  BYPRODUCTS exports.txt
  COMMENT "Joining the library's objects"
  COMMAND_EXPAND_LISTS VERBATIM)
add_custom_target(starmatch_object DEPENDS ${object}) # or make would run the command for both libraries at once

add_library(starmatch_shared SHARED ${object})
add_library(starmatch_static STATIC ${object})
foreach(library starmatch_shared starmatch_static)
  add_dependencies(${library} starmatch_object)
  set_target_properties(${library} PROPERTIES OUTPUT_NAME starmatch LINKER_LANGUAGE C)
  target_include_directories(${library} INTERFACE
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/engine/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_link_libraries(${library} PRIVATE ${link_flags})
endforeach()
# Releases only add to the interface, so the SONAME does not follow the version.
set_target_properties(starmatch_shared PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0 EXPORT_NAME starmatch)
set_target_properties(starmatch_static PROPERTIES EXPORT_NAME static)

add_library(starmatch::static ALIAS starmatch_static)
if(BUILD_SHARED_LIBS)
  add_library(starmatch::starmatch ALIAS starmatch_shared)
else()
  add_library(starmatch::starmatch ALIAS starmatch_static)
endif()

if(STARMATCH_INSTALL OR BUILD_SHARED_LIBS)
  include(install.cmake)
endif()
if(PROJECT_IS_TOP_LEVEL)
  include(debian.cmake)
endif()
