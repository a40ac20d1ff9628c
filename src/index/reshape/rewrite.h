/*
 * Changes that give balls new centroids.  Each gives up, and returns false, if another backend
 * changes the ball or its site meanwhile.  Hold no lock.
 */
#ifndef SNN_INDEX_RESHAPE_REWRITE_H
#define SNN_INDEX_RESHAPE_REWRITE_H

#include "index/reshape/draft.h"

/* Moves a ball's centroid to the middle of its entries. */
extern bool snn_ball_recentre(SnnIndex *index, const SnnBallPath *path, int level);

/* Splits a ball whose parent has room.  The path then leads to one half; other is the second. */
extern bool snn_ball_split(SnnIndex *index, const SnnBallPath *path, int level, BlockNumber *other);

/* The root's block never changes, so it gains or loses a level by trading entries with a child. */
extern bool snn_balls_deepen(SnnIndex *index, const SnnBallPath *path);
extern bool snn_balls_flatten(SnnIndex *index);

/* Frees an empty ball that is not its parent's only one. */
extern bool snn_ball_drop(SnnIndex *index, const SnnBallPath *path, int level);

#endif
