find_package(Python3 REQUIRED COMPONENTS Interpreter)

if(STARMATCH_SANITIZE)
  set(sample --sample) # starting a process takes ten times as long
  set(seeds 1)
endif()
file(GLOB case_files CONFIGURE_DEPENDS *.cases)
foreach(case_file ${case_files})
  get_filename_component(name ${case_file} NAME_WE)
  add_test(NAME queries_${name}
    COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/run_cases.py ${sample}
      $<TARGET_FILE:starmatch_cli> ${case_file})
endforeach()

add_test(NAME changing_graph
  COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/changing_graph.py $<TARGET_FILE:starmatch_cli> ${seeds})
