add_subdirectory(expr)
add_subdirectory(match)
