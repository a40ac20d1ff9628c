/*
 * A predicate is the part of a query's filter that a search can test without reading a row: a set
 * of TIDs, and tests of key codes.  More rows may meet it: the executor checks the filter again.
 */
#ifndef SNN_INDEX_SEARCH_PREDICATE_H
#define SNN_INDEX_SEARCH_PREDICATE_H

#include "index/balls/walk.h"
#include "index/base/tid_set.h"

/* A key's code lies from low to high, and is one of the listed ones unless those are NULL. */
typedef struct SnnCodeTest
{
	int key;
	int64 low;
	int64 high;
	int64 *listed; /* ascending */
	int listed_count;
} SnnCodeTest;

/* Every row meets one of zeros. */
typedef struct SnnPredicate
{
	const SnnTidSet *rows;
	const SnnCodeTest *tests;
	int test_count;
	double share; /* an estimate of the rows that pass the tests */
} SnnPredicate;

static inline bool
snn_predicate_restricts(const SnnPredicate *predicate)
{
	return predicate->rows || predicate->test_count > 0;
}

/* An estimate of how many of an index's rows meet it. */
static inline double
snn_predicate_rows(const SnnPredicate *predicate, double all)
{
	const SnnTidSet *set = predicate->rows;
	double rows = set && !set->has_whole_pages ? (double) set->members.count : all;

	return predicate->test_count > 0 ? Min(rows, predicate->share * all) : rows;
}

/* As far as a row's id tells. */
static inline bool
snn_matches_id(const SnnPredicate *predicate, uint64 id)
{
	return !predicate->rows ||
		   snn_tid_set_has(predicate->rows, (BlockNumber) (id >> 16), (OffsetNumber) id);
}

extern bool snn_matches_codes(const SnnPredicate *predicate, const int64 *codes);

/* Lists the entries of a ball of rows that meet it and are not dead, and counts them. */
extern int snn_match_entries(const SnnPredicate *predicate, const SnnIndex *index, Page page,
							 int count, uint32 *places);

/* What that will read of a page. */
extern void snn_predicate_prefetch(const SnnPredicate *predicate, const SnnIndex *index,
								   const char *page);

extern SnnWantedGroups snn_matching_groups(const SnnPredicate *predicate, const SnnKeys *keys);

#endif
