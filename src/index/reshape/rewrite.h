/*
 * Changes that give balls new centroids.  All need the shape lock and a current path.  Each gives
 * up, and returns false, if an insert or VACUUM changes the ball meanwhile.
 */
#ifndef SNN_INDEX_RESHAPE_REWRITE_H
#define SNN_INDEX_RESHAPE_REWRITE_H

#include "index/reshape/draft.h"

/* Makes a ball hold this radius and these groups, and those above it hold the ball. */
extern void snn_ball_cover(SnnIndex *index, SnnBallPath *path, int level, double radius,
						   SnnGroups groups);

/* Moves a ball's centroid to the middle of its entries. */
extern bool snn_ball_recentre(SnnIndex *index, SnnBallPath *path, int level);

/* Splits a ball whose parent has room.  The path then leads to one half; other is the second. */
extern bool snn_ball_split(SnnIndex *index, SnnBallPath *path, int level, BlockNumber *other);

/* The root's block never changes, so it gains or loses a level by trading entries with a child. */
extern bool snn_balls_deepen(SnnIndex *index, const SnnBall *root);
extern bool snn_balls_flatten(SnnIndex *index, const SnnBall *root);

/* Frees an empty ball that is not its parent's only one. */
extern bool snn_ball_drop(SnnIndex *index, const SnnBallPath *path, int level);

#endif
