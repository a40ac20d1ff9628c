/* The state of a walk over the balls, and the measuring of one level's entries. */
#ifndef SNN_INDEX_BALLS_WALK_LEVEL_H
#define SNN_INDEX_BALLS_WALK_LEVEL_H

#include "core/base/ranked.h"
#include "index/balls/cached_ball.h"

/* Balls are opened several at a time, so that one is read from memory while another is scored. */
#define SNN_MOST_OPENED 16

typedef struct SnnSeenBall
{
	SnnBall ball;
	int parent; /* its place in the level above */
	float spread;
	float error;	 /* of its centroid's rounding */
	double cost;	 /* to its centroid */
	double priority; /* in an exact walk, the least distance from the route to anything in it */
} SnnSeenBall;

/* An opened ball's share of the level below. */
typedef struct SnnOpenedBall
{
	uint32 place; /* in its own level */
	uint32 first; /* of its entries */
	SnnCachedBall *cached;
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

	/* So many balls of copies have come with this priority, and those past the limit wait. */
	double copy_priority;
	double copies;
	SnnRankedHeap waiting;
} SnnWalkLevel;

/* Keeps a walk to the balls that may have rows of some groups. */
typedef struct SnnWantedGroups
{
	const SnnGroups *ranges; /* ascending; NULL for all groups */
	size_t count;
	bool or_nearest; /* in a ball that has no such entry, those that come closest will do */
} SnnWantedGroups;

typedef struct SnnOriginProbe
{
	struct SnnOriginProbe *next;
	SnnLocator origin;
	SnnProbe probe;
} SnnOriginProbe;

typedef struct SnnBallWalk
{
	SnnIndex *index;
	const SnnProbe *probe;
	SnnHost host;
	bool exact;
	SnnWantedGroups wanted;

	SnnCacheHold *hold;
	SnnOriginProbe *probes;	 /* the latest first */
	double most_copies;		 /* balls of rows that it gives of one value; 0 for all */
	SnnRankedHeap held_back; /* the priorities of the values whose balls wait, in no order */
	uint64 stamp;
	bool stale;
	int top;
	SnnWalkLevel levels[SNN_MAX_LEVELS];
} SnnBallWalk;

/* An empty centroid tells nothing of its rows, nor does one whose rounding has lost the value. */
static inline bool
snn_ball_holds_copies(const SnnIndex *index, const SnnSeenBall *seen)
{
	return seen->ball.radius == 0 && isfinite(seen->error) && !index->space.empty_centroids;
}

/* Then an entry's score is its priority, and its centroid is not read. */
static inline bool
snn_ball_walk_goes_by_marks(const SnnBallWalk *walk)
{
	return !walk->exact && walk->index->space.marks && walk->probe->scorer.tables;
}

static inline bool
snn_ball_walk_has_estimates(const SnnBallWalk *walk)
{
	return snn_ball_walk_goes_by_marks(walk) || (!walk->exact && walk->probe->base_scale > 0);
}

/* The probe that scores the entries of balls with this origin.  The first finds only a known one.
 */
extern const SnnProbe *snn_ball_walk_known_probe(const SnnBallWalk *walk, SnnLocator origin);
extern const SnnProbe *snn_ball_walk_probe(SnnBallWalk *walk, SnnLocator origin);

/* Makes the root the one ball of an empty level, and measures it. */
extern void snn_level_add_root(SnnBallWalk *walk, SnnWalkLevel *level, SnnBall root);

/* Adds the entries of up to SNN_MOST_OPENED balls of the level above to a level. */
extern void snn_level_open_balls(SnnBallWalk *walk, SnnWalkLevel *level, const uint32 *places,
								 int count);

/* Measures a batch of the entries with the lowest estimates, which makes them ready. */
extern void snn_level_advance_frontier(SnnBallWalk *walk, SnnWalkLevel *level);

#endif
