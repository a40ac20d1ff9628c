/* Draws a ball for some members: its centroid, its origin, and its page. */
#ifndef SNN_INDEX_RESHAPE_NEW_BALL_H
#define SNN_INDEX_RESHAPE_NEW_BALL_H

#include "index/reshape/draft.h"

/* A ball as it will be: its page, and its entry one level up. */
typedef struct SnnNewBall
{
	SnnDraft *draft;
	SnnRow row;
	SnnBasis basis;
	bool needs_origin;	 /* of its own, at its centroid */
	SnnLocator centroid; /* once it is stored */
} SnnNewBall;

/*
 * Fills a draft with count >= 1 members, for a place at a site.  A hasty ball takes no distance:
 * its first member is its centroid, and VACUUM will draw it again.
 */
extern SnnNewBall snn_new_ball_draw(SnnIndex *index, const SnnSite *site, SnnDraft *draft,
									int level, SnnBallMembers members, bool is_hasty);

/* Puts each guest into the nearest of some balls of rows, if that is near and has room. */
extern void snn_new_balls_host(const SnnIndex *index, const SnnNewBall *balls, int count,
							   SnnBallMembers guests);

/* Under the shape lock: stores what it needs, and takes a page if it has none. */
extern void snn_new_ball_store(SnnIndex *index, const SnnSite *site, SnnNewBall *ball);

#endif
