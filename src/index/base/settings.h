/* The sketchnn.* settings. */
#ifndef SNN_INDEX_BASE_SETTINGS_H
#define SNN_INDEX_BASE_SETTINGS_H

#include "utils/guc.h"

#include "core/base/simd.h"
#include "core/orders/enumerate.h"

#define SNN_LEAST_RECALL 0.01

/* Which queries may get an approximate answer. */
typedef enum SnnApproximation
{
	SNN_APPROXIMATE_NEAREST,
	SNN_APPROXIMATE_RANKING
} SnnApproximation;

typedef struct SnnSettings
{
	double recall;
	bool recall_is_set; /* anywhere, even to its default */
	int approximate;	/* an SnnApproximation */
	int candidates;
	int buckets;
	int rerank;
	bool double_filter;
	int priority; /* an SnnPriority */
	int low_bits;
	int add_bits;
	int search_threads;
	bool planner_additions;
	bool warn_other_distance;
} SnnSettings;

extern SnnSettings snn_settings;

/* The best instruction set that sketchnn.simd allows. */
extern SnnSimd snn_simd;

extern const struct config_enum_entry snn_priority_names[];

extern void snn_settings_register(void);

#endif
