/* The orders in which the buckets of a narrow sketch are visited. */
#ifndef SNN_ENUMERATE_H
#define SNN_ENUMERATE_H

#include "core/pivots.h"

typedef enum SnnPriority
{
	SNN_PRIORITY_SCORE_1,
	SNN_PRIORITY_SCORE_2,
	SNN_PRIORITY_SCORE_INF,
	SNN_PRIORITY_HAMMING,
	SNN_PRIORITY_HAMMING_RANKED,
	SNN_PRIORITY_CONJUNCTIVE
} SnnPriority;

/* What an order depends on. */
typedef struct SnnOrder
{
	SnnPriority priority;
	int width; /* 0 to SNN_MAX_NARROW_BITS */
	uint32_t sketch;
	double bounds[SNN_MAX_NARROW_BITS]; /* not negative */
	int low_bits;						/* of the conjunctive order; 0 chooses from the bounds */
	int add_bits;						/* both are cut down to fit the width */
} SnnOrder;

typedef struct SnnEnumerator SnnEnumerator;

extern SnnEnumerator *snn_enumerator_create(const SnnHost *host, const SnnOrder *order);
extern void snn_enumerator_destroy(SnnEnumerator *enumerator);

/* The next bucket; false once each of the 2^width has come once. */
extern bool snn_enumerator_next(SnnEnumerator *enumerator, uint32_t *bucket);

/*
 * Every order but score_1 and score_2 can name its bucket of any rank below 2^width.  That
 * changes and allocates nothing, so threads can share an enumerator and take ranks in turn.
 */
extern bool snn_enumerator_has_random_access(const SnnEnumerator *enumerator);
extern uint32_t snn_enumerator_at(const SnnEnumerator *enumerator, uint32_t rank);

/* The score after crossing one more boundary at distance bound.  score_2 is kept squared. */
static inline double
snn_score_add(SnnPriority priority, double score, double bound)
{
	switch (priority)
	{
		case SNN_PRIORITY_SCORE_2:
			return score + bound * bound;
		case SNN_PRIORITY_SCORE_INF:
			return score > bound ? score : bound;
		case SNN_PRIORITY_HAMMING:
		case SNN_PRIORITY_HAMMING_RANKED:
			return score + 1;
		default:
			return score + bound;
	}
}

#endif
