/*
 * A walk over the balls, nearest centroid first.  It holds no lock between steps.  It notices when
 * a ball that it needs has been reshaped since it began, and must then be restarted.
 */
#ifndef SNN_INDEX_BALLS_WALK_H
#define SNN_INDEX_BALLS_WALK_H

#include "index/balls/walk_level.h"

extern void snn_ball_walk_begin(SnnBallWalk *walk, SnnIndex *index, const SnnProbe *probe,
								bool exact, SnnWantedGroups wanted);

/* Takes a new stamp.  The balls that it has given come again. */
extern void snn_ball_walk_restart(SnnBallWalk *walk);

/* The next ball of a level.  False at the end, and if the walk is stale. */
extern bool snn_ball_walk_next(SnnBallWalk *walk, int level, SnnSeenBall *seen);

/* Lets it give so many more balls of each value that it has held back. */
extern void snn_ball_walk_allow_copies(SnnBallWalk *walk, double balls);

/* Locks the page of a ball that the walk has given, or finds that the walk is stale. */
extern Buffer snn_ball_walk_lock(SnnBallWalk *walk, const SnnBall *ball, int mode);

extern SnnBallPath snn_ball_walk_path(const SnnBallWalk *walk, const SnnSeenBall *seen);

/* Whether the centroids that the walk has used were all current.  If not, it is stale. */
extern bool snn_ball_walk_confirm(SnnBallWalk *walk);

#endif
