pkg_check_modules(ROCKSDB REQUIRED IMPORTED_TARGET GLOBAL rocksdb)

add_library(sm_store STATIC
  adjacency.c
  catalog.c
  catalog_codec.c
  column.c
  column_cache.c
  column_page.c
  column_writer.c
  folder.c
  loader.c
  names.c
  reader.c
  series.c
  series_writer.c
  store.c
  stream_writer.c
  tables.c)
target_link_libraries(sm_store PUBLIC sm_runtime sm_values PRIVATE PkgConfig::ROCKSDB PkgConfig::XXHASH)
