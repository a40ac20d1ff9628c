/*
 * A backend's copies of the balls above level 0, with their entries' centroids side by side.  Every
 * search reads many of those, and they seldom change.  Once the caches are full, a copy lasts for
 * one walk, and has neither sketches nor centroids.
 */
#ifndef SNN_INDEX_BALLS_CACHED_BALL_H
#define SNN_INDEX_BALLS_CACHED_BALL_H

#include "index/balls/ball.h"

typedef struct SnnCachedEntry
{
	BlockNumber block;
	SnnLocator centroid;
} SnnCachedEntry;

typedef struct SnnCachedBall
{
	SnnBallHeader header;
	uint64 checked; /* the copy is no older than this stamp of the metapage */
	int users;		/* the cache and walks; 0 if it lives in one walk's memory */
	size_t bytes;

	/* By entry. */
	SnnCachedEntry *entries;
	float *radii;
	float *spreads;
	SnnGroups *groups; /* only with leading keys */
	uint8 *sketches;   /* only in a cache */

	/* NULL where centroids are not copied.  Each is copied when it is first read. */
	char *centroids;
	uint64 has_centroid[SNN_MOST_INNER_ENTRIES / 64];
} SnnCachedBall;

/* Keeps cached copies alive until it is released, or the context that it was made in ends. */
typedef struct SnnCacheHold SnnCacheHold;

extern SnnCacheHold *snn_cache_hold_begin(void);
extern void snn_cache_hold_release(SnnCacheHold *hold);

/*
 * NULL if the ball has been reshaped after the stamp, which was read from the metapage.  For a copy
 * without sketches, the page is left locked.
 */
extern SnnCachedBall *snn_cached_ball_of(SnnIndex *index, const SnnBall *ball, uint64 stamp,
										 SnnCacheHold *hold, Buffer *page);

/* Where a ball seems to be: good for prefetching and nothing else. */
typedef struct SnnBallGuess
{
	const char *page; /* NULL if it has a copy, or there is no hint */

	/* Of its copy, which may be freed meanwhile. */
	const uint8 *sketches;
	const float *spreads;
	int count;
} SnnBallGuess;

/* Starts to get up to SNN_MOST_READ_AHEAD balls ready.  Overwrites the list of their blocks. */
extern void snn_cached_balls_guess(const SnnIndex *index, BlockNumber *blocks, int count,
								   SnnBallGuess *guesses);

/* Prefetches all of a ball but its sketches, and makes those the upcoming ones of a scoring. */
extern void snn_cached_ball_expect(const SnnIndex *index, SnnBallGuess guess, SnnScoring *scoring);

static inline void
snn_cached_ball_child(const SnnCachedBall *cached, int entry, SnnBall *ball)
{
	const SnnCachedEntry *child = &cached->entries[entry];

	ball->block = child->block;
	ball->centroid = child->centroid;
	ball->radius = cached->radii[entry];
	ball->level = cached->header.level - 1;
	ball->groups = cached->groups ? cached->groups[entry] : SNN_ALL_GROUPS;
}

/* Where an entry's centroid is, or will be once it has been copied. */
static inline SnnValue
snn_cached_ball_centroid(const SnnSpace *space, const SnnCachedBall *cached, int entry)
{
	return (SnnValue){cached->centroids + entry * TYPEALIGN(8, space->stored_size),
					  space->stored_size};
}

extern void snn_cached_ball_keep_centroid(const SnnSpace *space, SnnCachedBall *cached, int entry,
										  SnnValue centroid);

#endif
