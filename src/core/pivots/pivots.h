/* Pivot sets: each pivot cuts a space in two and gives a sketch one bit. */
#ifndef SNN_CORE_PIVOTS_PIVOTS_H
#define SNN_CORE_PIVOTS_PIVOTS_H

#include <stddef.h>

#include "core/base/host.h"
#include "core/base/metric.h"

#define SNN_MAX_NARROW_BITS 28

/* A sphere (center, radius), or, where other.data is set, the hyperplane between two values. */
typedef struct SnnPivot
{
	SnnValue center;
	SnnValue other;
	double radius;
} SnnPivot;

typedef struct SnnPivotSet
{
	int width;
	SnnPivot *pivots;
} SnnPivotSet;

/*
 * D(value, center) - radius, or (D(value, center) - D(value, other)) / 2.  The bit is 1 where
 * this is positive, and its magnitude is the bound e_i.
 */
extern double snn_pivot_margin(const SnnMetric *metric, const SnnPivot *pivot, SnnValue value);

/* The sketch under a set of at most SNN_MAX_NARROW_BITS; bounds may be NULL. */
extern uint32_t snn_narrow_sketch(const SnnMetric *metric, const SnnPivotSet *set, SnnValue value,
								  double *bounds);

/* Frees a set that owns its values, as a trained one does. */
extern void snn_pivots_release(const SnnHost *host, SnnPivotSet *set);

/* A set as one string of bytes, which indexes store. */
extern size_t snn_pivots_packed_size(const SnnPivotSet *set);
extern void snn_pivots_pack(const SnnPivotSet *set, void *packed);

/* Points set into packed, which is 8-byte aligned.  False if it is malformed. */
extern bool snn_pivots_unpack(const SnnHost *host, SnnValue packed, SnnPivotSet *set);

#endif
