pkg_check_modules(CLI_UTF8PROC REQUIRED IMPORTED_TARGET GLOBAL libutf8proc)

add_executable(starmatch_cli
  arguments.c export.c has_edge.c help.c import.c info.c main.c match.c output.c progress.c query.c report.c session.c statement.c
  maintain.c stop.c
  format/csv.c format/cypher.c format/drawing.c format/json.c format/result.c format/table.c format/writer.c
  generate/generate.c generate/generator.c generate/graphs.c)
target_link_libraries(starmatch_cli PRIVATE starmatch PkgConfig::CLI_UTF8PROC m)
set_target_properties(starmatch_cli PROPERTIES
  OUTPUT_NAME starmatch RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR} STATIC_ROCKSDB ON)
