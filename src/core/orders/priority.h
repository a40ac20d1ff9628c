/* The priorities by which buckets are ordered. */
#ifndef SNN_CORE_ORDERS_PRIORITY_H
#define SNN_CORE_ORDERS_PRIORITY_H

#include "core/pivots/pivots.h"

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
