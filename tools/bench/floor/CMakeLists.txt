# Built on request only: they are compiled for this processor, and need OpenMP.
function(sm_add_floor name column_words)
  add_executable(${name} EXCLUDE_FROM_ALL floor.c graph.c motifs.c reach.c)
  target_compile_definitions(${name} PRIVATE COLUMN_WORDS=${column_words})
  target_compile_options(${name} PRIVATE -march=native -fopenmp)
  target_link_options(${name} PRIVATE -fopenmp)
endfunction()

sm_add_floor(floor 8)
sm_add_floor(narrow_floor 2) # for graphs whose wide matrices would not fit in memory
