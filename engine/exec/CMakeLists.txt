# A statement is prepared into a pipeline of the operators in rows/. A driver thread pushes rows through them
# into a queue, from which the caller pulls.
add_subdirectory(expr)
add_subdirectory(match)

add_library(sm_exec STATIC backlog.c execution.c pipeline.c prepared.c queue.c text.c)
target_link_libraries(sm_exec PUBLIC sm_plan sm_expr sm_match sm_store sm_spill sm_vend)
add_subdirectory(rows)
add_subdirectory(share)
add_subdirectory(subquery)
add_subdirectory(write)
