/* Visits the balls of rows, and scores those by their wide sketches. */
#ifndef SNN_INDEX_SEARCH_BALL_VISITS_H
#define SNN_INDEX_SEARCH_BALL_VISITS_H

#include "index/balls/walk.h"
#include "index/base/id_set.h"
#include "index/search/admission.h"
#include "index/search/visits.h"

/* The most balls that are lined up for a visit; a power of two. */
#define SNN_BALLS_AHEAD 32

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

/* Where a ball's page seems to be, and how many rows it seems to have; good for prefetching. */
typedef struct SnnPageGuess
{
	const char *page; /* may be NULL */
	int rows;
} SnnPageGuess;

struct SnnBallVisits
{
	SnnBallWalk walk;
	SnnAdmission admission;
	double optimism;
	SnnSeenBall ahead[SNN_BALLS_AHEAD]; /* a ring */
	SnnPageGuess guesses[SNN_BALLS_AHEAD];
	uint32 ahead_first;
	uint32 ahead_count;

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

/* Visits one ball on the way to so many rows, or finds that none is left.  False if it gives up. */
extern bool snn_ball_visits_next(SnnFilter *filter, double rows);

#endif
