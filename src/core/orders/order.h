/* What the implementations of the bucket orders share.  Callers use core/orders/enumerate.h. */
#ifndef SNN_CORE_ORDERS_ORDER_H
#define SNN_CORE_ORDERS_ORDER_H

#include "core/orders/priority.h"

typedef struct SnnEnumerator SnnEnumerator;

/*
 * An order yields flip sets: bit j of one stands for the sketch bit with the j-th smallest
 * bound.  The enumerator turns them into buckets.
 */
typedef struct SnnOrderMethods
{
	size_t size; /* of a struct that starts with SnnEnumerator */
	void (*start)(SnnEnumerator *enumerator, const SnnOrder *order); /* may be NULL */
	uint32_t (*next)(SnnEnumerator *enumerator);
	void (*finish)(SnnEnumerator *enumerator); /* may be NULL */

	/* So many from a rank on.  May be NULL. */
	void (*run)(const SnnEnumerator *enumerator, uint32_t rank, uint32_t count, uint32_t *flips);
} SnnOrderMethods;

struct SnnEnumerator
{
	const SnnOrderMethods *methods;
	SnnHost host;
	int width;
	uint32_t sketch;
	uint32_t rank;							  /* of the next bucket */
	double bounds[SNN_MAX_NARROW_BITS];		  /* by flip bit */
	uint32_t sketch_bit[SNN_MAX_NARROW_BITS]; /* by flip bit */
};

extern const SnnOrderMethods snn_order_by_sum;
extern const SnnOrderMethods snn_order_by_gray_code;
extern const SnnOrderMethods snn_order_by_bit_count;

#endif
