/* A tour of all balls, depth first, that sees them as they were at one moment. */
#ifndef SNN_INDEX_BALLS_TOUR_H
#define SNN_INDEX_BALLS_TOUR_H

#include "index/balls/ball.h"

typedef struct SnnBallTour SnnBallTour;

struct SnnBallTour
{
	SnnIndex *index;
	void *context;
	void (*begin_lap)(SnnBallTour *tour);

	/* Gets a copy of the page of path.at[level].  May set stale, to have another lap. */
	void (*visit)(SnnBallTour *tour, int level, Page page);

	SnnBallPath path;
	uint64 stamp; /* of the lap */
	bool stale;
};

/*
 * Makes laps until one meets no change of shape.  Beside busy writers, the last holds them up; a
 * standby cannot, and raises an error.
 */
extern void snn_ball_tour(SnnBallTour *tour);

#endif
