/* Finds the ball that a row belongs in, and gives it a second entry as the guest of another. */
#ifndef SNN_INDEX_MAINTAIN_PLACEMENT_H
#define SNN_INDEX_MAINTAIN_PLACEMENT_H

#include "index/balls/walk.h"

#define SNN_MOST_NEAR_BALLS 16

/* The first balls of rows that a walk has given. */
typedef struct SnnNearBalls
{
	int count;
	const SnnSeenBall *home; /* the best of them */
	SnnSeenBall each[SNN_MOST_NEAR_BALLS];
} SnnNearBalls;

/* Takes a walk that aims at the row.  False if that gives no ball, or is stale. */
extern bool snn_find_near_balls(SnnBallWalk *walk, SnnNearBalls *near);

/*
 * Does nothing if the host changes meanwhile.  VACUUM must not be able to free the row's item.  The
 * table is asked about the row's old versions, unless it is NULL.
 */
extern void snn_place_guest(SnnBallWalk *walk, Relation table, const SnnNearBalls *near,
							const SnnRow *row, SnnLocator locator);

/* For VACUUM: the same for a guest whose host has gone. */
extern void snn_rehost_guest(SnnIndex *index, const SnnRow *row, SnnLocator locator);

#endif
