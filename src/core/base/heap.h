/* A typed binary heap.  The comparison is inlined, which a scan's inner loops need. */
#ifndef SNN_CORE_BASE_HEAP_H
#define SNN_CORE_BASE_HEAP_H

#include <stdbool.h>
#include <string.h>

#include "core/base/host.h"

/* Returns an array with room for needed items, moving the first count if it has to grow. */
static inline void *
snn_array_reserve(const SnnHost *host, void *items, size_t item_size, size_t count,
				  size_t *capacity, size_t needed)
{
	if (needed <= *capacity)
		return items;
	*capacity = needed > *capacity * 2 + 32 ? needed : *capacity * 2 + 32;

	void *larger = host->alloc(*capacity * item_size);

	if (items)
	{
		memcpy(larger, items, count * item_size);
		host->release(items);
	}
	return larger;
}

/*
 * Defines the type Heap, whose items[0] is the first by before(const Item *, const Item *), and
 * prefix_reserve, prefix_push, prefix_push_reserved, prefix_replace_top and prefix_pop.  Zeroed
 * memory is an empty heap.
 */
/* NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types */
#define SNN_DEFINE_HEAP(Heap, prefix, Item, before)                                                \
	typedef struct Heap                                                                            \
	{                                                                                              \
		Item *items;                                                                               \
		size_t count;                                                                              \
		size_t capacity;                                                                           \
	} Heap;                                                                                        \
	static inline __attribute__((unused)) void prefix##_reserve(const SnnHost *host, Heap *heap,   \
																size_t needed)                     \
	{                                                                                              \
		heap->items = snn_array_reserve(host, heap->items, sizeof(Item), heap->count,              \
										&heap->capacity, needed);                                  \
	}                                                                                              \
	static inline __attribute__((unused)) void prefix##_lift(Heap *heap, size_t hole, Item item)   \
	{                                                                                              \
		for (; hole > 0 && before(&item, &heap->items[(hole - 1) / 2]); hole = (hole - 1) / 2)     \
			heap->items[hole] = heap->items[(hole - 1) / 2];                                       \
		heap->items[hole] = item;                                                                  \
	}                                                                                              \
	static inline __attribute__((unused)) void prefix##_push_reserved(Heap *heap, Item item)       \
	{                                                                                              \
		prefix##_lift(heap, heap->count++, item);                                                  \
	}                                                                                              \
	static inline                                                                                  \
		__attribute__((unused)) void prefix##_push(const SnnHost *host, Heap *heap, Item item)     \
	{                                                                                              \
		prefix##_reserve(host, heap, heap->count + 1);                                             \
		prefix##_push_reserved(heap, item);                                                        \
	}                                                                                              \
	static inline __attribute__((unused)) void prefix##_replace_top(Heap *heap, Item item)         \
	{                                                                                              \
		size_t hole = 0;                                                                           \
		for (size_t child = 1; child < heap->count; child = 2 * hole + 1)                          \
		{                                                                                          \
			if (child + 1 < heap->count)                                                           \
				child += before(&heap->items[child + 1], &heap->items[child]);                     \
			if (!before(&heap->items[child], &item))                                               \
				break;                                                                             \
			heap->items[hole] = heap->items[child];                                                \
			hole = child;                                                                          \
		}                                                                                          \
		heap->items[hole] = item;                                                                  \
	}                                                                                              \
	static inline __attribute__((unused)) Item prefix##_pop(Heap *heap)                            \
	{                                                                                              \
		Item top = heap->items[0];                                                                 \
		size_t last = --heap->count;                                                               \
		size_t hole = 0;                                                                           \
		for (size_t child = 1; child < last; child = 2 * hole + 1)                                 \
		{                                                                                          \
			child += before(&heap->items[child + 1], &heap->items[child]);                         \
			heap->items[hole] = heap->items[child];                                                \
			hole = child;                                                                          \
		}                                                                                          \
		if (hole < last)                                                                           \
			prefix##_lift(heap, hole, heap->items[last]);                                          \
		return top;                                                                                \
	}
/* NOLINTEND(bugprone-macro-parentheses) */

#endif
