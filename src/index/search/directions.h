/* What a plan may ask of a scan. */
#ifndef SNN_INDEX_SEARCH_DIRECTIONS_H
#define SNN_INDEX_SEARCH_DIRECTIONS_H

#include "index/search/admission.h"

/* Where the rows go whose distance is NULL, or NaN.  Of the two kinds, NULL is farther out. */
typedef enum SnnOddPlace
{
	SNN_ODD_LAST,
	SNN_ODD_FIRST,
	SNN_ODD_NOWHERE
} SnnOddPlace;

/* Zeros ask for every row in exact order. */
typedef struct SnnDirections
{
	/* Rows may be missed at first, and then come after farther ones. */
	bool approximate;
	bool unordered;
	SnnOddPlace nulls;
	SnnOddPlace nans;
	bool values_not_null; /* rows whose value is NULL may be left out */

	/* Rows that are farther may be left out. */
	bool has_bound;
	double bound;

	SnnAdmission admission;

	/* Counts the rows that were dropped since the plan last kept one.  May be NULL. */
	const int64 *dry_spell;
} SnnDirections;

#endif
