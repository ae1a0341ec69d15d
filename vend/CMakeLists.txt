# Vertex codes that refute absent edges in memory.
