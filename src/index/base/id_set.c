/* A set of 64-bit ids, as an array. */
#include "postgres.h"

#include "core/base/heap.h"
#include "index/base/id_set.h"
#include "index/base/server_host.h"

static int
compare_ids(const void *a, const void *b)
{
	uint64 left = *(const uint64 *) a;
	uint64 right = *(const uint64 *) b;

	return (left > right) - (left < right);
}

void
snn_id_set_reserve(SnnIdSet *set, size_t more)
{
	SnnHost host = snn_server_host(1);

	set->ids = snn_array_reserve(&host, set->ids, sizeof(uint64), set->count, &set->capacity,
								 set->count + more);
}

void
snn_id_set_add(SnnIdSet *set, uint64 id)
{
	if (set->count == set->capacity)
		snn_id_set_reserve(set, 1);
	set->ids[set->count++] = id;
}

void
snn_id_set_sort(SnnIdSet *set)
{
	if (set->count > 1)
		qsort(set->ids, set->count, sizeof(uint64), compare_ids);
}

bool
snn_id_set_has(const SnnIdSet *set, uint64 id)
{
	return set->count > 0 && bsearch(&id, set->ids, set->count, sizeof(uint64), compare_ids);
}
