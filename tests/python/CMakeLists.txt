set(environment PYTHONPATH=${PROJECT_BINARY_DIR}/tools/python PYTHONMALLOC=malloc_debug)
if(STARMATCH_SANITIZE) # the interpreter has no sanitizer of its own, and leaves memory behind by design
  execute_process(COMMAND ${CMAKE_C_COMPILER} -print-file-name=libasan.so
    OUTPUT_VARIABLE runtime OUTPUT_STRIP_TRAILING_WHITESPACE)
  list(APPEND environment LD_PRELOAD=${runtime}:libstdc++.so.6 ASAN_OPTIONS=detect_leaks=0)
endif()

foreach(suite queries loading conversions stopping lifetimes manual)
  add_test(NAME python_${suite} COMMAND ${SYSTEM_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/${suite}_test.py)
  set_tests_properties(python_${suite} PROPERTIES ENVIRONMENT "${environment}")
endforeach()
