/* Sketches and bounds from a pivot set, and the set's stored form. */
#include <math.h>
#include <string.h>

#include "core/pivots/pivots.h"

#define PACKED_VERSION 1

/* A packed set is this header, then for each pivot a PackedPivot and its padded values. */
typedef struct PackedSet
{
	uint32_t version;
	uint32_t width;
} PackedSet;

typedef struct PackedPivot
{
	double radius;
	uint32_t center_size;
	uint32_t other_size; /* SPHERE for a sphere; an empty string is a value of size 0 */
} PackedPivot;

#define SPHERE UINT32_MAX

double
snn_pivot_margin(const SnnMetric *metric, const SnnPivot *pivot, SnnValue value)
{
	double distance = metric->distance(metric, value, pivot->center);

	if (pivot->other.data)
		return (distance - metric->distance(metric, value, pivot->other)) / 2;
	return distance - pivot->radius;
}

uint32_t
snn_narrow_sketch(const SnnMetric *metric, const SnnPivotSet *set, SnnValue value, double *bounds)
{
	uint32_t sketch = 0;

	for (int bit = 0; bit < set->width; bit++)
	{
		double margin = snn_pivot_margin(metric, &set->pivots[bit], value);

		sketch |= (uint32_t) (margin > 0) << bit;
		if (bounds)
			bounds[bit] = fabs(margin);
	}
	return sketch;
}

void
snn_pivots_release(const SnnHost *host, SnnPivotSet *set)
{
	for (int bit = 0; bit < set->width; bit++)
	{
		host->release((void *) set->pivots[bit].center.data);
		if (set->pivots[bit].other.data)
			host->release((void *) set->pivots[bit].other.data);
	}
	host->release(set->pivots);
	*set = (SnnPivotSet){0};
}

static size_t
padded(size_t size)
{
	return (size + 7) & ~(size_t) 7;
}

size_t
snn_pivots_packed_size(const SnnPivotSet *set)
{
	size_t size = sizeof(PackedSet);

	for (int bit = 0; bit < set->width; bit++)
	{
		const SnnPivot *pivot = &set->pivots[bit];

		size += sizeof(PackedPivot) + padded(pivot->center.size) +
				(pivot->other.data ? padded(pivot->other.size) : 0);
	}
	return size;
}

static char *
put(char *out, const void *data, size_t size)
{
	memcpy(out, data, size);
	memset(out + size, 0, padded(size) - size);
	return out + padded(size);
}

void
snn_pivots_pack(const SnnPivotSet *set, void *packed)
{
	PackedSet header = {PACKED_VERSION, (uint32_t) set->width};
	char *out = put(packed, &header, sizeof(header));

	for (int bit = 0; bit < set->width; bit++)
	{
		const SnnPivot *pivot = &set->pivots[bit];
		PackedPivot head = {pivot->radius, pivot->center.size,
							pivot->other.data ? pivot->other.size : SPHERE};

		out = put(out, &head, sizeof(head));
		out = put(out, pivot->center.data, pivot->center.size);
		if (pivot->other.data)
			out = put(out, pivot->other.data, pivot->other.size);
	}
}

/* Takes size bytes off the front of rest; NULL if there are too few. */
static const void *
take(SnnValue *rest, size_t size)
{
	const char *front = rest->data;

	if (padded(size) > rest->size)
		return NULL;
	*rest = (SnnValue){front + padded(size), rest->size - (uint32_t) padded(size)};
	return front;
}

static bool
unpack_pivot(SnnValue *rest, SnnPivot *pivot)
{
	const PackedPivot *head = take(rest, sizeof(PackedPivot));

	if (!head || !isfinite(head->radius))
		return false;
	pivot->radius = head->radius;
	pivot->center = (SnnValue){take(rest, head->center_size), head->center_size};
	if (head->other_size != SPHERE)
		pivot->other = (SnnValue){take(rest, head->other_size), head->other_size};
	return pivot->center.data && (head->other_size == SPHERE || pivot->other.data);
}

bool
snn_pivots_unpack(const SnnHost *host, SnnValue packed, SnnPivotSet *set)
{
	const PackedSet *header = take(&packed, sizeof(PackedSet));

	if (!header || header->version != PACKED_VERSION || header->width > SNN_MAX_SKETCH_BITS)
		return false;

	SnnPivot *pivots = host->alloc(header->width * sizeof(SnnPivot));
	uint32_t bit = 0;

	while (bit < header->width && unpack_pivot(&packed, &pivots[bit]))
		bit++;
	if (bit < header->width || packed.size != 0)
	{
		host->release(pivots);
		return false;
	}
	*set = (SnnPivotSet){(int) header->width, pivots};
	return true;
}
