# A statement is split so that it sees one share of its first MATCH (split.c). To merge shares, its steps are also
# cut in two (cut.c): the first half runs for each share into a file, and the second reads all the files.
target_sources(sm_exec PRIVATE checkpoint.c cut.c share_file.c split.c)
target_link_libraries(sm_exec PRIVATE PkgConfig::XXHASH)
set_source_files_properties(checkpoint.c TARGET_DIRECTORY sm_exec
  PROPERTIES COMPILE_DEFINITIONS STARMATCH_VERSION="${PROJECT_VERSION}")
