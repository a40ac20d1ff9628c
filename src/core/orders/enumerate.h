/* The orders in which the buckets of a narrow sketch are visited. */
#ifndef SNN_CORE_ORDERS_ENUMERATE_H
#define SNN_CORE_ORDERS_ENUMERATE_H

#include "core/orders/priority.h"

typedef struct SnnEnumerator SnnEnumerator;

extern SnnEnumerator *snn_enumerator_create(const SnnHost *host, const SnnOrder *order);
extern void snn_enumerator_destroy(SnnEnumerator *enumerator);

/* The next bucket; false once each of the 2^width has come once. */
extern bool snn_enumerator_next(SnnEnumerator *enumerator, uint32_t *bucket);

/*
 * Every order but score_1 and score_2 can name its buckets of any run of ranks below 2^width.  That
 * changes and allocates nothing, so threads can share an enumerator and take runs in turn.
 */
extern bool snn_enumerator_has_random_access(const SnnEnumerator *enumerator);
extern void snn_enumerator_run(const SnnEnumerator *enumerator, uint32_t rank, uint32_t count,
							   uint32_t *buckets);

#endif
