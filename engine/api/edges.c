/* Tests for an edge between two nodes. */
#include "engine/api/db.h"
