foreach(name ids iterators mutual)
  sm_add_test(${name} sm_test_graph sm_test_support)
endforeach()
