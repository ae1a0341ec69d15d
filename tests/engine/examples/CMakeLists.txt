# The programs in docs/examples are built, and run on a small input.
function(sm_add_example name argument expected)
  add_executable(example_${name} ${PROJECT_SOURCE_DIR}/docs/examples/${name}.c)
  target_link_libraries(example_${name} PRIVATE starmatch)
  add_test(NAME example_${name} COMMAND example_${name} ${argument})
  set_tests_properties(example_${name} PROPERTIES PASS_REGULAR_EXPRESSION "^${expected}$")
endfunction()

# A square with a diagonal, a loop, and an edge that comes three times.
file(CONFIGURE OUTPUT square.txt CONTENT "1 2\n2 3\n3 4\n4 1\n1 3\n3 1\n1 3\n2 2\n")
sm_add_example(triangles square.txt "2\n")
sm_add_example(follows follows.db "ant follows cat\nant might follow dog\n")
