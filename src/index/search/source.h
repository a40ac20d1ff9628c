/* The sources of a search's rows.  Each gets a demand, and adds its next rows to a batch. */
#ifndef SNN_INDEX_SEARCH_SOURCE_H
#define SNN_INDEX_SEARCH_SOURCE_H

#include "index/search/batch.h"
#include "index/search/queue.h"
#include "index/search/table_distance.h"

typedef struct SnnDemand
{
	double rows;  /* a source by score goes on until it has passed so many in all */
	double limit; /* the others may leave out rows that are surely farther */
	bool strict;  /* and also those that are no nearer */
	double
		ranks; /* unless 0, a source by score may hold back the copies of a value beyond so many */
} SnnDemand;

/* The batch may have got rows in any case. */
typedef enum SnnSupply
{
	SNN_SUPPLY_MORE,
	SNN_SUPPLY_END,
	SNN_SUPPLY_ONLY_COPIES, /* are left, for a demand with more ranks */
	SNN_SUPPLY_RESTARTED,	/* the index has changed: forget its rows, which will come again */
	SNN_SUPPLY_GAVE_UP		/* another source would be quicker, or safer */
} SnnSupply;

/* Each kind of source begins with this.  None holds a lock or a pin on the index between calls. */
typedef struct SnnSource
{
	SnnSupply (*next)(struct SnnSource *source, SnnDemand demand, SnnBatch *batch);
	const SnnRequest *request;
	bool scores; /* its candidates have scores by their wide sketches */

	double outlook; /* about what the rows of its next bucket will score, where it knows */

	/* So far. */
	SnnIdSet balls; /* that gave rows by score: each a block, and the low half of its stamp */
	int64 buckets;
	int64 rows;
	int64 refused; /* rows of those buckets that failed the predicate, and are not counted above */
	int64 guests;  /* of the rows, those that belong to other buckets, and may come twice */
} SnnSource;

/* Reaches the index's rows when all buckets have been visited. */
static inline double
snn_source_passed(const SnnSource *source)
{
	return (double) (source->rows - source->guests + source->refused);
}

/* All that a search needs to know of the way in which an index keeps its buckets. */
typedef struct SnnLayoutSources
{
	/* Candidates with scores, from the most promising buckets first.  At least the best are kept.
	 */
	SnnSource *(*by_score)(const SnnRequest *request);

	/* The candidates of one bucket at a time, until no bucket can hold a row within the limit. */
	SnnSource *(*by_bound)(const SnnRequest *request);

	bool adaptive; /* by_score tests the predicate, and lists its buckets for the stop rule */
} SnnLayoutSources;

extern SnnSource *snn_balls_by_score(const SnnRequest *request);
extern SnnSource *snn_balls_by_bound(const SnnRequest *request);
extern SnnSource *snn_tree_by_score(const SnnRequest *request);
extern SnnSource *snn_tree_by_bound(const SnnRequest *request);

static inline SnnLayoutSources
snn_layout_sources(const SnnIndex *index)
{
	return snn_index_has_balls(index)
			   ? (SnnLayoutSources){snn_balls_by_score, snn_balls_by_bound, true}
			   : (SnnLayoutSources){snn_tree_by_score, snn_tree_by_bound, false};
}

/* Hits from the table, for a predicate that names few rows; else NULL.  Gives up at a NaN. */
extern SnnSource *snn_tids_source(const SnnRequest *request, SnnLayoutSources layout);

/* Hits from all item pages, but for the rows that a queue has seen, if one is given. */
extern SnnSource *snn_pages_source(const SnnRequest *request, const SnnQueue *skipped);

/* The rows whose distance is NULL, or those where it is NaN, as hits in no order. */
extern SnnSource *snn_unranked_source(const SnnRequest *request, SnnItemKind kind);

#endif
