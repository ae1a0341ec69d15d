# A script. From the public header HEADER it writes EXPORTS, its functions' names.
execute_process(COMMAND ${COMPILER} -E -P ${HEADER} OUTPUT_VARIABLE code COMMAND_ERROR_IS_FATAL ANY)
string(REGEX MATCHALL "[ *\n]sm_[a-z0-9_]+\\(" names "${code}")
list(TRANSFORM names REPLACE "[^a-z0-9_]" "")
list(JOIN names "\n" lines)
file(WRITE ${EXPORTS} "${lines}\n")
