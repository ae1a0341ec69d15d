# Statements that write. update.c takes turns between pipelines that read and clauses that write, with all rows
# in a backlog in between.
target_sources(sm_exec PRIVATE
  action.c compilation.c creation.c merge.c node_finder.c update.c writer.c)
