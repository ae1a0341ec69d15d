# The operators (operator.h), and the tables and records in which they keep rows.
target_sources(sm_exec PRIVATE
  accumulator.c aggregate.c distinct.c group_spill.c groups.c match_operator.c operator.c order.c pending.c
  project.c row_record.c seen.c slice.c spread.c top.c union.c unwind.c)
