/* The end of an approximate search at a bound on the distance. */
#ifndef SNN_INDEX_SEARCH_BALL_BOUND_H
#define SNN_INDEX_SEARCH_BALL_BOUND_H

#include "index/search/ball_rerank.h"

/*
 * For when the nearest row that waits is beyond the bound, after so many have been taken.  Looks
 * harder for rows within it, and returns false if an exact search should do that instead.
 */
extern bool snn_ball_bound_settle(SnnBallRerank *rerank, double taken);

#endif
