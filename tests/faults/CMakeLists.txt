sm_add_test(sweep starmatch sm_test_support)
target_sources(sweep_test PRIVATE injection.c)
target_link_options(sweep_test PRIVATE
  LINKER:--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=aligned_alloc,--wrap=strdup,--wrap=mmap,--wrap=mremap
  LINKER:--wrap=rocksdb_ingest_external_file)
