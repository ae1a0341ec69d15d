add_subdirectory(prune)
