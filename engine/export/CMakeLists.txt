# Writes a graph as CSV files that an import reads back.
target_sources(starmatch PRIVATE export.c layout.c)
target_link_libraries(starmatch PRIVATE PkgConfig::IMPORT_LIBRARIES)
