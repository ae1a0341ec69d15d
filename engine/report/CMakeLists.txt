# A report is one statement, made of the user's pattern and generated clauses (draft.c). Where that is not
# enough, its rows come from a feed (feed.c), which runs further statements or prunes.
add_library(sm_report STATIC
  draft.c drawing.c feed.c orbits.c outline.c report.c shared.c syntax.c tally.c twins.c union.c)
target_link_libraries(sm_report PUBLIC sm_exec sm_cypher sm_prune)
