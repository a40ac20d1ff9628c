/* Decides when balls split, merge and get new centroids.  Each step takes the shape lock briefly.
 */
#ifndef SNN_INDEX_MAINTAIN_BALL_UPKEEP_H
#define SNN_INDEX_MAINTAIN_BALL_UPKEEP_H

#include "index/balls/ball.h"

/* Splits the ball of rows at the end of a path, if it is still there and full. */
extern void snn_ball_make_room(SnnIndex *index, SnnBallPath path);

/* For VACUUM: merges balls that have become thin, and recentres those that have changed much. */
extern void snn_balls_tidy(SnnIndex *index);

#endif
