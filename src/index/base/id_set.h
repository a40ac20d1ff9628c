/* A set of 64-bit ids that is added to often and consulted in bursts. */
#ifndef SNN_INDEX_BASE_ID_SET_H
#define SNN_INDEX_BASE_ID_SET_H

/* Starts as zeros. */
typedef struct SnnIdSet
{
	uint64 *ids;
	size_t count;
	size_t capacity;
} SnnIdSet;

extern void snn_id_set_reserve(SnnIdSet *set, size_t more);
extern void snn_id_set_add(SnnIdSet *set, uint64 id);
extern void snn_id_set_sort(SnnIdSet *set);

/* The ids must have been added in ascending order, or sorted since. */
extern bool snn_id_set_has(const SnnIdSet *set, uint64 id);

#endif
