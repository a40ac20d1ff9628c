/*
 * The site of a change of shape: a ball and those above it, with their centroids.  A change is
 * planned with no lock, and written under the shape lock if its site is still the same.
 */
#ifndef SNN_INDEX_RESHAPE_SITE_H
#define SNN_INDEX_RESHAPE_SITE_H

#include "index/balls/ball.h"

typedef struct SnnSite
{
	SnnBallPath path;
	int level;
	uint32 sweeps; /* the metapage's, before any row was read */

	/* By level, from the ball's on. */
	SnnValue centroids[SNN_MAX_LEVELS];
	double gaps[SNN_MAX_LEVELS]; /* from that centroid to the one above */
} SnnSite;

/* False if the path no longer leads to a ball of that level. */
extern bool snn_site_read(SnnIndex *index, const SnnBallPath *path, int level, SnnSite *site);

/* Takes the shape lock, and reads the radii again.  False, with no lock, if more has changed. */
extern bool snn_site_lock(SnnIndex *index, SnnSite *site);

/* Makes a ball of a locked site hold this radius and these groups, and those above hold the ball.
 */
extern void snn_site_cover(SnnIndex *index, SnnSite *site, int level, double radius,
						   SnnGroups groups);

/* For what only a change of shape since the metapage was read can explain: else it is an error. */
extern void snn_expect_reshape(SnnIndex *index, BlockNumber block, const char *problem);

#endif
