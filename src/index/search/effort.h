/* How hard each stage of a search works, from the settings and the index's recall curve. */
#ifndef SNN_INDEX_SEARCH_EFFORT_H
#define SNN_INDEX_SEARCH_EFFORT_H

#include "index/base/settings.h"
#include "index/storage/index.h"

/* A search visits at least so many rows for each that passes the second filter. */
#define SNN_VISITS_PER_RERANK 2

/* Smaller indexes are searched exactly. */
#define SNN_FEWEST_ROWS_TO_APPROXIMATE 1024

/* Of the misses that the recall allows a search of balls, the second filter gets this share. */
#define SNN_RERANK_MISS_SHARE 0.2

typedef struct SnnEffortPlan
{
	SnnSettings settings;
	bool exact; /* no stages at all */
	double rows;
	SnnEffort least; /* whatever the curve says */
	double recall;	 /* to read the curve at */
	SnnCurve curve;
} SnnEffortPlan;

extern SnnEffort snn_effort_least(const SnnIndex *index, double recall);

/* From the current settings. */
extern void snn_effort_plan(SnnIndex *index, SnnEffortPlan *plan);
extern SnnEffort snn_effort_of_stage(const SnnEffortPlan *plan, int stage);

#endif
