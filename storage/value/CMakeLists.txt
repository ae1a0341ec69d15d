pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET GLOBAL libxxhash>=0.8)

add_library(sm_values STATIC codec.c compare.c map.c number_text.c sort_key.c value.c)
target_link_libraries(sm_values PUBLIC sm_runtime PkgConfig::XXHASH m)
