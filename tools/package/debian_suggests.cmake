# Run by CPack. Only those who link the static library need the development packages behind it.
execute_process(COMMAND dpkg-query --search ${CPACK_STARMATCH_LIBRARY_FILES} OUTPUT_VARIABLE owners ERROR_QUIET)
string(REGEX MATCHALL "[a-z0-9.+-]+-dev" packages "${owners}")
list(REMOVE_DUPLICATES packages)
list(JOIN packages ", " CPACK_DEBIAN_PACKAGE_SUGGESTS)
