/*
 * What all connections have done with each index, and a sample of their queries.  It lives in the
 * server's memory alone, and where that is short, some of it goes unrecorded.
 */
#ifndef SNN_INDEX_BASE_USAGE_H
#define SNN_INDEX_BASE_USAGE_H

#include "datatype/timestamp.h"

#define SNN_MOST_SAMPLED_QUERIES 1000

typedef struct SnnUsage
{
	int64 searches;
	int64 rows;
	int64 distances;
	int64 turned_exact;
	int64 changed_plan;
	int64 dead_rows;
} SnnUsage;

typedef struct SnnMeasuredRecall
{
	TimestampTz when; /* 0 if never */
	double recall;
	double margin;
} SnnMeasuredRecall;

typedef struct SnnUsageReport
{
	SnnUsage usage;
	int sampled_queries;
	SnnMeasuredRecall measured;
	TimestampTz reset; /* 0 if never */
} SnnUsageReport;

/* These also drop the sample if it is of another size than so many queries. */
extern void snn_usage_add(Oid index, int sample_size, const SnnUsage *usage);
extern SnnUsageReport snn_usage_report(Oid index, int sample_size);

extern void snn_usage_offer_query(Oid index, int sample_size, Oid type, Datum value);

/* Copies the sampled queries, detoasted, and returns their count. */
extern int snn_usage_queries(Oid index, int sample_size, Oid type, Datum *queries);

extern void snn_usage_note_recall(Oid index, int sample_size, SnnMeasuredRecall measured);
extern void snn_usage_reset(Oid index);

/* Forgets the indexes and databases that have been dropped. */
extern void snn_usage_sweep(void);

#endif
