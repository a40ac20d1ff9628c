/* Moves entries to other balls of their level.  Needs the shape lock and a current path. */
#ifndef SNN_INDEX_RESHAPE_MOVE_H
#define SNN_INDEX_RESHAPE_MOVE_H

#include "index/balls/ball.h"

/* Those entries that are clearly nearer to another centroid, as far as its ball has room. */
extern void snn_ball_shed(SnnIndex *index, const SnnBallPath *path, int level);

/* All entries, as far as the balls around have room. */
extern void snn_ball_dissolve(SnnIndex *index, const SnnBallPath *path, int level);

#endif
