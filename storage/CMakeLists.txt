add_subdirectory(runtime)
add_subdirectory(value)
add_subdirectory(spill)
add_subdirectory(store)
