# Pipelines inside expressions: each evaluation feeds its row into one, and gathers a value from what comes out.
target_sources(sm_exec PRIVATE body.c subquery.c)
