# Writes a graph as CSV files that an import reads back.
