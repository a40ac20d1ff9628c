/*
 * The rows that a plan wants, as far as an index can tell without reading them.  More may be
 * admitted: the executor checks each condition again.
 */
#ifndef SNN_INDEX_SEARCH_ADMISSION_H
#define SNN_INDEX_SEARCH_ADMISSION_H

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

/* Zeros admit all. */
typedef struct SnnAdmission
{
	const SnnTidSet *rows;
	const SnnCodeTest *tests;
	int test_count;
	double share; /* an estimate of the rows that pass the tests */
} SnnAdmission;

static inline bool
snn_admission_restricts(const SnnAdmission *admission)
{
	return admission->rows || admission->test_count > 0;
}

/* As far as a row's id tells. */
static inline bool
snn_admits_id(const SnnAdmission *admission, uint64 id)
{
	return !admission->rows ||
		   snn_tid_set_has(admission->rows, (BlockNumber) (id >> 16), (OffsetNumber) id);
}

extern bool snn_admits_codes(const SnnAdmission *admission, const int64 *codes);

/* Lists the admitted entries of a ball of rows, and counts them. */
extern int snn_admit_entries(const SnnAdmission *admission, const SnnIndex *index, Page page,
							 uint32 *places);

/* What that will read of a page. */
extern void snn_admission_prefetch(const SnnAdmission *admission, const SnnIndex *index,
								   const char *page);

extern SnnWantedGroups snn_admitted_groups(const SnnAdmission *admission, const SnnKeys *keys);

#endif
