add_library(starmatch STATIC
  bind.c bulk.c bulk_rows.c db.c edges.c export.c figures.c iterator.c maintain.c match.c options.c pair_file.c
  prepare.c shares.c stmt.c temporary.c transaction.c values.c)
target_compile_definitions(starmatch PRIVATE STARMATCH_VERSION="${PROJECT_VERSION}")
target_include_directories(starmatch INTERFACE ${PROJECT_SOURCE_DIR}/engine/include)
target_link_libraries(starmatch PRIVATE sm_report sm_exec sm_import sm_maintain sm_cypher sm_index Threads::Threads)
