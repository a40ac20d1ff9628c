/* An approximate search of balls, in which each query decides when it has seen enough. */
#ifndef SNN_INDEX_SEARCH_BALL_SEARCH_H
#define SNN_INDEX_SEARCH_BALL_SEARCH_H

#include "index/search/approximation.h"

typedef struct SnnBallSearch SnnBallSearch;

extern SnnBallSearch *snn_ball_search_begin(SnnApproximation *approximation);

/*
 * Adds rows until the results can be trusted for the next rank after those taken, and so many
 * beyond. False if it has no more to give, or an exact search would be quicker.
 */
extern bool snn_ball_search_cover(SnnBallSearch *search, double taken, double beyond);

/* Once it has nothing more that is wanted: whether the results may end without an exact search. */
extern bool snn_ball_search_settle(SnnBallSearch *search, double taken);

#endif
