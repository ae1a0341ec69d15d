/* What feeds the reports, with the x and y of the rows. */
#ifndef SM_PRODUCERS_H
#define SM_PRODUCERS_H

#include "engine/report/feed.h"

/* tally.c */
sm_rc sm_produce_class_count(sm_feed *feed); /* one row, whose y counts the classes of matches */
sm_rc sm_produce_ranks(sm_feed *feed);       /* a node, and a part of the number of its matches */

/* union.c */
sm_rc sm_produce_witness(sm_feed *feed); /* one row if there is a match, else none */
sm_rc sm_produce_roles(sm_feed *feed);   /* a node, and the name of a pattern node that it can play */
sm_rc sm_produce_pairs(sm_feed *feed);   /* the two nodes of an edge in a match, each pair once */

#endif
