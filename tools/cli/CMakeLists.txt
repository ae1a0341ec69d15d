include(CheckFunctionExists)
include(GNUInstallDirs)
pkg_check_modules(CLI_UTF8PROC REQUIRED IMPORTED_TARGET GLOBAL libutf8proc)
pkg_check_modules(LIBEDIT REQUIRED IMPORTED_TARGET GLOBAL libedit)

# Only the shell needs libedit, but every command would wait for its four shared libraries to load.
set(libedit -l:libedit.a -l:libtinfo.a -l:libbsd.a -l:libmd.a)
set(CMAKE_REQUIRED_LIBRARIES ${libedit})
check_function_exists(el_init LIBEDIT_ARCHIVES_LINK)
unset(CMAKE_REQUIRED_LIBRARIES)
if(NOT LIBEDIT_ARCHIVES_LINK)
  set(libedit PkgConfig::LIBEDIT)
endif()

add_library(starmatch_commands STATIC
  arguments.c export.c has_edge.c import.c info.c job.c maintain.c match.c notices.c output.c program.c progress.c
  query.c report.c scanner.c session.c spelling.c statement.c stop.c
  format/csv.c format/cypher.c format/json.c format/result.c format/table.c format/text.c format/writer.c
  generate/generate.c generate/generator.c generate/graphs.c
  help/bash.c help/manual.c help/text.c
  picture/dot.c picture/graphml.c picture/id_set.c picture/notation.c picture/page.c picture/picture.c
  picture/scratch.c ${CMAKE_CURRENT_BINARY_DIR}/page_opening.c
  shell/completion.c shell/directives.c shell/editor.c shell/schema.c shell/shell.c)
target_link_libraries(starmatch_commands PUBLIC starmatch PRIVATE PkgConfig::CLI_UTF8PROC ${libedit} m)

add_executable(starmatch_cli main.c)
target_link_libraries(starmatch_cli PRIVATE starmatch_commands)
set_target_properties(starmatch_cli PROPERTIES
  OUTPUT_NAME starmatch RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR} STATIC_ROCKSDB ON)

set(page ${CMAKE_CURRENT_SOURCE_DIR}/picture/page)
add_custom_command(OUTPUT page_opening.c COMMAND ${CMAKE_COMMAND} -P ${page}/embed.cmake
  DEPENDS ${page}/embed.cmake ${page}/page.html ${page}/page.css
          ${page}/graph.js ${page}/layout.js ${page}/paint.js ${page}/controls.js)

# The program writes these from its tables of options.
add_custom_command(TARGET starmatch_cli POST_BUILD
  COMMAND $<TARGET_FILE:starmatch_cli> --manual > starmatch.1
  COMMAND $<TARGET_FILE:starmatch_cli> --bash-completion > starmatch.bash
  BYPRODUCTS starmatch.1 starmatch.bash)

install(TARGETS starmatch_cli RUNTIME DESTINATION ${CMAKE_INSTALL_BINDIR})
if(LIBEDIT_ARCHIVES_LINK) # their licences ask that the notices go with the program
  foreach(package libedit-dev libncurses-dev libbsd-dev libmd-dev)
    file(REAL_PATH /usr/share/doc/${package}/copyright notice)
    install(FILES ${notice} DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright.${package} OPTIONAL)
  endforeach()
endif()
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/starmatch.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/starmatch.bash
  DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME starmatch)
