/*
 * A backend's copies of the balls above level 0, with their entries' centres side by side.  Every
 * search reads many of those, and they seldom change.
 */
#ifndef SNN_INDEX_BALLS_MIRROR_H
#define SNN_INDEX_BALLS_MIRROR_H

#include "index/balls/ball.h"

typedef struct SnnMirrorEntry
{
	BlockNumber block;
	SnnLocator centre;
	uint16 radius;
	uint16 spread;
	bool has_centre;
} SnnMirrorEntry;

typedef struct SnnMirror
{
	SnnBallHeader header;
	uint64 checked; /* the copy is no older than this stamp of the metapage */
	int users;		/* the cache and walks; 0 if it lives in one walk's memory */
	size_t bytes;

	/* By entry. */
	SnnMirrorEntry *entries;
	float *radii; /* these two again, for SIMD */
	float *spreads;
	SnnGroups *groups; /* only with leading keys */
	uint8 *sketches;
	void *sketch_memory;

	/* NULL where centres are not copied.  Each is copied when it is first read. */
	char *centres;
} SnnMirror;

/* Keeps mirrors alive until it is released, or the context that it was made in ends. */
typedef struct SnnMirrorHold SnnMirrorHold;

extern SnnMirrorHold *snn_mirror_hold_begin(void);
extern void snn_mirror_hold_release(SnnMirrorHold *hold);

/* NULL if the ball has been reshaped after the stamp, which was read from the metapage. */
extern SnnMirror *snn_mirror_of(SnnIndex *index, const SnnBall *ball, uint64 stamp,
								SnnMirrorHold *hold);

/* See snn_page_read_ahead.  Does nothing for a ball that has a mirror. */
extern void snn_mirror_read_ahead(const SnnIndex *index, BlockNumber block);

/* The caller has no more use for them. */
extern void snn_mirror_drop_sketches(SnnMirror *mirror);

/* What scoring its entries reads first. */
static inline void
snn_mirror_prefetch(const SnnMirror *mirror)
{
	__builtin_prefetch(mirror->sketches);
	for (int entry = 0; entry < mirror->header.count; entry += 64 / sizeof(float))
		__builtin_prefetch(mirror->spreads + entry);
}

static inline void
snn_mirror_child(const SnnMirror *mirror, int entry, SnnBall *ball)
{
	const SnnMirrorEntry *child = &mirror->entries[entry];

	ball->block = child->block;
	ball->centre = child->centre;
	ball->radius = snn_half_float(child->radius);
	ball->level = mirror->header.level - 1;
	ball->groups = mirror->groups ? mirror->groups[entry] : SNN_ALL_GROUPS;
}

/* Where an entry's centre is, or will be once it has been copied. */
static inline SnnValue
snn_mirror_centre(const SnnSpace *space, const SnnMirror *mirror, int entry)
{
	return (SnnValue){mirror->centres + entry * TYPEALIGN(8, space->stored_size),
					  space->stored_size};
}

extern void snn_mirror_keep_centre(const SnnSpace *space, SnnMirror *mirror, int entry,
								   SnnValue centre);

#endif
