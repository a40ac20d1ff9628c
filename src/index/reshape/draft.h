/*
 * A change of shape is drafted on copies of up to three ball pages, with no page locked.  One WAL
 * record then writes them all, with a new stamp, under the shape lock.
 */
#ifndef SNN_INDEX_RESHAPE_DRAFT_H
#define SNN_INDEX_RESHAPE_DRAFT_H

#include "index/reshape/site.h"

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

/* NULL if the ball has been reshaped since the metapage was read, which the shape lock rules out.
 */
extern SnnDraft *snn_draft_of(SnnIndex *index, const SnnBall *ball);

/* A draft that has no page yet.  Under the shape lock it takes an unused one; one for each commit.
 */
extern SnnDraft *snn_draft_new(void);
extern void snn_draft_take_page(SnnIndex *index, SnnDraft *draft);

/* Leaves the bytes of the old entries, which keeps them out of the WAL. */
extern void snn_draft_clear(SnnDraft *draft, int level);

/* Whether its page is as it was when it was copied. */
extern bool snn_draft_is_current(SnnIndex *index, const SnnDraft *draft);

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

extern void snn_members_swap(SnnBallMembers members, int a, int b);

/* False if the draft is NULL, or the ball has been reshaped. */
extern bool snn_draft_members(SnnIndex *index, SnnDraft *draft, SnnBallMembers *members);

/* The same for its guests, of which it removes none. */
extern SnnBallMembers snn_draft_guests(SnnIndex *index, SnnDraft *draft);

/* Stores the centroid of a ball that is being drafted, near the old one if that is not 0. */
extern SnnLocator snn_centroid_add(SnnIndex *index, const SnnRow *ball, SnnLocator old);

#endif
