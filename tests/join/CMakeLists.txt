add_library(sm_emulated_avx512 STATIC ${PROJECT_SOURCE_DIR}/join/kernels/avx512.c)
target_compile_definitions(sm_emulated_avx512 PRIVATE
  SM_INTRINSICS="tests/join/emulated_avx512.h" sm_kernels_avx512=sm_kernels_emulated_avx512)
target_compile_options(sm_emulated_avx512 PRIVATE -Wno-psabi)

sm_add_test(kernels sm_join sm_emulated_avx512 sm_test_support)
sm_add_test(windows sm_join sm_test_graph sm_test_support)
sm_add_test(focus sm_join sm_test_graph sm_test_support)
add_subdirectory(count)
add_subdirectory(search)

add_library(sm_one_relationship STATIC one_relationship.c)
target_link_libraries(sm_one_relationship PUBLIC sm_join sm_test_graph sm_test_support)
sm_add_test(matrix sm_one_relationship)
sm_add_test(searches sm_one_relationship)
