# Writes a graph as CSV files that an import reads back.
target_sources(starmatch PRIVATE ../api/bulk_rows.c)
target_link_libraries(starmatch PRIVATE PkgConfig::IMPORT_LIBRARIES)
