add_subdirectory(floor)
add_subdirectory(vend)

add_executable(embedded embedded.c)
target_link_libraries(embedded PRIVATE starmatch)

add_executable(expand_steps expand_steps.c)
target_link_libraries(expand_steps PRIVATE sm_join)

# The kernels once more, under other names and with their prefetches compiled away.
function(sm_add_unprefetched name)
  add_library(unprefetched_${name} OBJECT ${PROJECT_SOURCE_DIR}/join/kernels/${name}.c)
  target_compile_options(unprefetched_${name} PRIVATE ${ARGN} "-D__builtin_prefetch=(void)")
  foreach(suffix scalar avx2 avx512 for)
    target_compile_definitions(unprefetched_${name} PRIVATE sm_kernels_${suffix}=sm_unprefetched_${suffix})
  endforeach()
  target_link_libraries(expand_steps PRIVATE unprefetched_${name})
endfunction()

sm_add_unprefetched(scalar)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  sm_add_unprefetched(avx2 -mavx2 -mpopcnt)
  sm_add_unprefetched(avx512 -mavx512f -mpopcnt)
endif()
