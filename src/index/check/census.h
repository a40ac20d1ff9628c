/* Counts an index's buckets and splits. */
#ifndef SNN_INDEX_CHECK_CENSUS_H
#define SNN_INDEX_CHECK_CENSUS_H

#include "index/storage/index.h"

typedef struct SnnCensus
{
	int64 rows;
	int64 buckets; /* that hold a row */
	int64 empty_buckets;
	int64 splits;
	int depth;
	int64 largest_bucket;
	int64 leaves;
} SnnCensus;

/* Reads every node and leaf, or every ball.  The index must be uncached. */
extern SnnCensus snn_take_census(SnnIndex *index);

#endif
