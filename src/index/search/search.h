/* Runs one search: gets a query and the plan's options, and gives TIDs in order, each once. */
#ifndef SNN_INDEX_SEARCH_SEARCH_H
#define SNN_INDEX_SEARCH_SEARCH_H

#include "index/search/joint.h"

typedef struct SnnSearch SnnSearch;

/* Lives in the current memory context.  query is NULL for a NULL query. */
extern SnnSearch *snn_search_begin(SnnIndex *index, const SnnValue *query,
								   const SnnScanOptions *options, SnnTableDistance *table);

/* False also while it awaits a joint step. */
extern bool snn_search_next(SnnSearch *search, ItemPointer tid);

/* What has become of a row that a search gave. */
typedef enum SnnFate
{
	SNN_FATE_KEPT,	  /* by the whole plan */
	SNN_FATE_DROPPED, /* by a filter */
	SNN_FATE_UNSEEN,  /* by the snapshot */
	SNN_FATE_DEAD	  /* to everyone */
} SnnFate;

/* Of the latest row, once. */
extern void snn_search_note(SnnSearch *search, SnnFate fate);

/* What is known of a search's next row without reading it. */
typedef struct SnnPeek
{
	double distance;   /* at least; infinite for a NULL or NaN, on the side where those come */
	bool awaits_joint; /* it will know more after a joint step */
} SnnPeek;

/* A search that is peeked at before its first row leaves its steps to a joint search, if it can. */
extern SnnPeek snn_search_peek(SnnSearch *search);

/* Some of the searches must await this. */
extern void snn_search_widen_jointly(SnnJointSearch *joint, SnnSearch **searches, int count);

/* What the operator gives for the latest row; not finite if the search has not found out. */
extern double snn_search_latest_distance(const SnnSearch *search);
extern SnnScanCounts snn_search_counts(const SnnSearch *search);
extern void snn_search_end(SnnSearch *search);

/* From now on only these rows are wanted, of which so many have been returned. */
extern void snn_search_narrow(SnnSearch *search, const SnnTidSet *rows, double taken);

/* From now on no row is wanted that is farther, or whose distance is NULL. */
extern void snn_search_lower_bound(SnnSearch *search, double bound);

/* Whether the row just returned has this value.  It then takes no rank, and widens no step. */
extern bool snn_search_overlook(SnnSearch *search, const ItemPointerData *tid, SnnValue value);

#endif
