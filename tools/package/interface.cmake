# A script. From the public header SOURCE it writes HEADER, which stands alone, and EXPORTS, its functions' names.
file(READ ${SOURCE} text)
cmake_path(GET SOURCE PARENT_PATH folder)
while(text MATCHES "#include \"([^\"]+)\"\n")
  file(READ ${folder}/${CMAKE_MATCH_1} included)
  string(REPLACE "${CMAKE_MATCH_0}" "${included}" text "${text}")
endwhile()
file(WRITE ${HEADER} "${text}")

execute_process(COMMAND ${COMPILER} -E -P ${HEADER} OUTPUT_VARIABLE code COMMAND_ERROR_IS_FATAL ANY)
string(REGEX MATCHALL "[ *\n]sm_[a-z0-9_]+\\(" names "${code}")
list(TRANSFORM names REPLACE "[^a-z0-9_]" "")
list(JOIN names "\n" lines)
file(WRITE ${EXPORTS} "${lines}\n")
