pkg_check_modules(IMPORT_LIBRARIES REQUIRED IMPORTED_TARGET GLOBAL zlib libutf8proc)

add_library(sm_import STATIC
  batch.c
  ids/bad_ids.c
  ids/count.c
  ids/ids.c
  ids/number.c
  ids/route.c
  import.c
  parse.c
  pattern_file.c
  rows.c
  tables.c
  tags.c
  text/csv.c
  text/header.c
  text/input.c
  text/literal.c
  text/sniff.c
  text/tve.c
  tve_rows.c
  typed/packer.c
  typed/spool.c
  work/dictionary.c
  work/order.c
  work/pile.c
  work/workspace.c
  write/columns.c
  write/edges.c
  write/nodes.c
  write/resolved.c
  write/streams.c)
target_link_libraries(sm_import
  PUBLIC sm_store
  PRIVATE sm_index sm_spill sm_vend PkgConfig::IMPORT_LIBRARIES PkgConfig::XXHASH m)
