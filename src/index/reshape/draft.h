/*
 * A change of shape is drafted on copies of up to three ball pages, with no page locked.  One WAL
 * record then writes them all, with a new stamp.  The shape lock is held throughout.
 */
#ifndef SNN_INDEX_RESHAPE_DRAFT_H
#define SNN_INDEX_RESHAPE_DRAFT_H

#include "index/balls/ball.h"

typedef struct SnnDraft
{
	BlockNumber block;
	uint32 generation;	   /* of the page when it was copied */
	BlockNumber next_free; /* if it was then the first free page */
	bool was_free;
	PGAlignedBlock page;
} SnnDraft;

static inline SnnBallHeader *
snn_draft_header(SnnDraft *draft)
{
	return snn_ball_header(draft->page.data);
}

extern SnnDraft *snn_draft_of(SnnIndex *index, const SnnBall *ball);

/* An unused page.  A commit can take only one. */
extern SnnDraft *snn_draft_new(SnnIndex *index);

/* Leaves the bytes of the old entries, which keeps them out of the WAL. */
extern void snn_draft_clear(SnnDraft *draft, int level);

/* The later drafts may be NULL.  False, with nothing written, if one of the pages has changed. */
extern bool snn_drafts_commit(SnnIndex *index, SnnDraft *first, SnnDraft *second, SnnDraft *third);

/* The entries of a draft, with their values.  Those whose rows VACUUM has freed are removed. */
typedef struct SnnBallMembers
{
	int count;
	SnnRow *rows;
	SnnLocator *locators;
	SnnWideSketch
		*sketches; /* if they hold for any centroid; a user's function makes them slowly */
} SnnBallMembers;

extern SnnBallMembers snn_draft_members(SnnIndex *index, SnnDraft *draft);

/* Stores the centroid of a ball that is being drafted, near the old one if that is not 0. */
extern SnnLocator snn_centroid_add(SnnIndex *index, const SnnRow *ball, SnnLocator old);

/* Under the shape lock, it must be there. */
extern SnnValue snn_centroid_of(SnnIndex *index, const SnnBall *ball);

#endif
