/* Visits the balls of rows, and scores those by their wide sketches. */
#ifndef SNN_INDEX_SEARCH_BALL_VISITS_H
#define SNN_INDEX_SEARCH_BALL_VISITS_H

#include "index/balls/walk.h"
#include "index/base/id_set.h"
#include "index/search/admission.h"
#include "index/search/visits.h"

/* While one ball is scored, the next is prefetched whole, and the header of the one after. */
#define SNN_BALLS_AHEAD 3

/* A ball that has been visited, and had rows. */
typedef struct SnnBucket
{
	uint32 first; /* of its candidates */
	uint32 count;
	uint32 blanks; /* the balls before it that had rows, but none admitted */
	float best_score;
	float optimism; /* about how far its scores are below the estimates */
	bool repeats;	/* seen from the query, its rows are copies of those of the one before */
	BlockNumber block;
	uint32 stamp; /* the low half of its page's */
} SnnBucket;

struct SnnBallVisits
{
	SnnBallWalk walk;
	SnnAdmission admission;
	double optimism;
	SnnSeenBall ahead[SNN_BALLS_AHEAD];
	int ahead_count;

	SnnValue tight_centre; /* of the latest bucket that was tight and no repeat */
	uint32 blanks;
	SnnBucket *buckets; /* as many as the filter counts */
	size_t bucket_capacity;

	/* After a restart: the blocks and stamps of the buckets before it. */
	SnnIdSet visited;
	int restarts;
};

extern void snn_ball_visits_begin(SnnFilter *filter, const SnnProbe *probe,
								  const SnnSettings *settings, const SnnAdmission *admission);

/* Visits one ball, or finds that none is left.  False if it gives up. */
extern bool snn_ball_visits_next(SnnFilter *filter);

#endif
