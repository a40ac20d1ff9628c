/*
 * A backend's copies of the balls above level 0, with their entries' centroids side by side.  Every
 * search reads many of those, and they seldom change.
 */
#ifndef SNN_INDEX_BALLS_CACHED_BALL_H
#define SNN_INDEX_BALLS_CACHED_BALL_H

#include "index/balls/ball.h"

typedef struct SnnCachedEntry
{
	BlockNumber block;
	SnnLocator centroid;
	uint16 radius;
	uint16 spread;
	bool has_centroid;
} SnnCachedEntry;

typedef struct SnnCachedBall
{
	SnnBallHeader header;
	uint64 checked; /* the copy is no older than this stamp of the metapage */
	int users;		/* the cache and walks; 0 if it lives in one walk's memory */
	size_t bytes;

	/* By entry. */
	SnnCachedEntry *entries;
	float *radii; /* these two again, for SIMD */
	float *spreads;
	SnnGroups *groups; /* only with leading keys */
	uint8 *sketches;
	void *sketch_memory;

	/* NULL where centroids are not copied.  Each is copied when it is first read. */
	char *centroids;
} SnnCachedBall;

/* Keeps cached copies alive until it is released, or the context that it was made in ends. */
typedef struct SnnCacheHold SnnCacheHold;

extern SnnCacheHold *snn_cache_hold_begin(void);
extern void snn_cache_hold_release(SnnCacheHold *hold);

/* NULL if the ball has been reshaped after the stamp, which was read from the metapage. */
extern SnnCachedBall *snn_cached_ball_of(SnnIndex *index, const SnnBall *ball, uint64 stamp,
										 SnnCacheHold *hold);

/* See snn_page_read_ahead.  Does nothing for a ball that has a cached copy. */
extern void snn_cached_ball_read_ahead(const SnnIndex *index, BlockNumber block);

/* The caller has no more use for them. */
extern void snn_cached_ball_drop_sketches(SnnCachedBall *cached);

/* What scoring its entries reads first. */
static inline void
snn_cached_ball_prefetch(const SnnCachedBall *cached)
{
	__builtin_prefetch(cached->sketches);
	for (int entry = 0; entry < cached->header.count; entry += 64 / sizeof(float))
		__builtin_prefetch(cached->spreads + entry);
}

static inline void
snn_cached_ball_child(const SnnCachedBall *cached, int entry, SnnBall *ball)
{
	const SnnCachedEntry *child = &cached->entries[entry];

	ball->block = child->block;
	ball->centroid = child->centroid;
	ball->radius = snn_half_float(child->radius);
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
