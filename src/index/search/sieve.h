/*
 * Rules rows out of an exact search by their wide sketches, where the space can do that for sure.
 */
#ifndef SNN_INDEX_SEARCH_SIEVE_H
#define SNN_INDEX_SEARCH_SIEVE_H

#include "index/search/results.h"

/* Starts as zeros. */
typedef struct SnnSieve
{
	SnnScorer scorer;
	double distance; /* that it was filled for */
	float most;		 /* the score of a row that near */
} SnnSieve;

/* Aims it at a distance that never grows.  May call a user's function, so hold no lock. */
extern void snn_sieve_aim(SnnSieve *sieve, const SnnResults *results, double distance);

/* Lists the entries of a leaf or ball that may be so near, and counts them.  Only once it has
 * tables. */
extern int snn_sieve_entries(const SnnSieve *sieve, const SnnIndex *index, Page page, int count,
							 uint32 *places);

#endif
