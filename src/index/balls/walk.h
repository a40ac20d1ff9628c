/*
 * A walk over the balls, nearest centre first.  It holds no lock between steps.  It notices when a
 * ball that it needs has been reshaped since it began, and must then be restarted.
 */
#ifndef SNN_INDEX_BALLS_WALK_H
#define SNN_INDEX_BALLS_WALK_H

#include "core/base/ranked.h"
#include "index/balls/mirror.h"

typedef struct SnnSeenBall
{
	SnnBall ball;
	int parent; /* its place in the level above */
	float spread;
	double cost;	 /* to its centre */
	double priority; /* in an exact walk, the least distance from the route to anything in it */
} SnnSeenBall;

/* An opened ball's share of the level below. */
typedef struct SnnOpenedBall
{
	uint32 place; /* in its own level */
	uint32 first; /* of its entries */
	SnnMirror *mirror;
} SnnOpenedBall;

typedef struct SnnWalkLevel
{
	/* Of the entries of the opened balls one level up; infinite once measured, or if unwanted. */
	float *estimates;
	uint32 *places; /* scratch for a list of them */
	size_t length;
	size_t capacity;
	size_t count;	/* of the wanted ones */
	float frontier; /* no estimate is as low */
	float stride;	/* by which the frontier is likely to move next */

	SnnOpenedBall *parents;
	size_t parent_count;
	size_t parent_capacity;

	/* Those whose real cost has been taken, and of them, those that have not been given out. */
	SnnSeenBall *balls;
	size_t measured;
	size_t ball_capacity;
	SnnRankedHeap ready;
	size_t taken;
	bool complete; /* nothing is left to open */
} SnnWalkLevel;

/* Keeps a walk to the balls that may have rows of some groups. */
typedef struct SnnWantedGroups
{
	const SnnGroups *ranges; /* ascending; NULL for all groups */
	size_t count;
	bool or_nearest; /* in a ball that has no such entry, those that come closest will do */
} SnnWantedGroups;

typedef struct SnnBallWalk
{
	SnnIndex *index;
	const SnnProbe *probe;
	SnnHost host;
	bool exact;
	SnnWantedGroups wanted;

	SnnMirrorHold *hold;
	uint64 stamp;
	bool stale;
	int top;
	SnnWalkLevel levels[SNN_MAX_LEVELS];
	int64 centre_costs;
} SnnBallWalk;

extern void snn_ball_walk_begin(SnnBallWalk *walk, SnnIndex *index, const SnnProbe *probe,
								bool exact, SnnWantedGroups wanted);

/* Takes a new stamp.  The balls that it has given come again. */
extern void snn_ball_walk_restart(SnnBallWalk *walk);

/* The next ball of a level.  False at the end, and if the walk is stale. */
extern bool snn_ball_walk_next(SnnBallWalk *walk, int level, SnnSeenBall *seen);

/* Locks the page of a ball that the walk has given, or finds that the walk is stale. */
extern Buffer snn_ball_walk_lock(SnnBallWalk *walk, const SnnBall *ball, int mode);

extern SnnBallPath snn_ball_walk_path(const SnnBallWalk *walk, const SnnSeenBall *seen);

/* Whether the centres that the walk has used were all current.  If not, it is stale. */
extern bool snn_ball_walk_confirm(SnnBallWalk *walk);

#endif
