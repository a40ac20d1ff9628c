/* The 8-bit codes of vectors, and panels of them. */
#ifndef SNN_CORE_PAIRS_CODE_H
#define SNN_CORE_PAIRS_CODE_H

#include "core/pairs/table.h"

/* The most panels that a source keeps in the cache at once. */
#define SNN_MAX_PANELS 8
#define SNN_MAX_COLUMNS (SNN_MAX_PANELS * SNN_PANEL_COLUMNS)

static inline SnnCode *
snn_table_code(const SnnPairTable *table, size_t row)
{
	return snn_table_at(table, SNN_PART_SUMMARY, row);
}

static inline int
snn_code_quads(const SnnPairTable *table)
{
	return (table->join->input->width + 3) / 4;
}

/* What an L2 distance is multiplied by between points, whose coordinates are then at most 1. */
static inline double
snn_point_unit(const SnnPairInput *input)
{
	return input->largest > 0 ? 0.5 / input->largest : 1;
}

static inline float
snn_row_reach(const SnnPairTable *table, uint32_t row)
{
	const SnnPairInput *input = table->join->input;
	double limit = snn_table_limit(table, row);
	float root = input->metric == SNN_METRIC_L2
					 ? (float) (limit * snn_point_unit(input) * M_SQRT1_2)
					 : sqrtf((float) limit);

	return (limit > 0 ? root : 0) + snn_table_code(table, row)->error;
}

/* A row's direction or, under L2, its offset from the origin times a unit. */
extern void snn_row_point(const SnnPairTable *table, size_t row, double unit, float *point);

extern void snn_code_point(const SnnPairTable *table, const float *point, SnnCode *code);

/* Of codes or of sketches. */
extern size_t snn_panel_size(const SnnPairTable *table);

/* How many columns stay in the cache while rows pass by. */
extern uint32_t snn_strip_width(const SnnPairTable *table);

/* Panels follow each other from the first cache line of some memory. */
static inline void *
snn_panel_of(const SnnPairTable *table, const void *memory, size_t column)
{
	return (char *) memory + (-(uintptr_t) memory & 63) +
		   column / SNN_PANEL_COLUMNS * snn_panel_size(table);
}

extern size_t snn_panels_memory(const SnnPairTable *table, size_t columns);

/* Sets all but the column's reach. */
extern void snn_panels_put(const SnnPairTable *table, void *memory, size_t column,
						   const SnnCode *code);

/*
 * Half the squared distance of each of SNN_SCREEN_ROWS rows to each column, less the row's own half
 * square.  Rows lie a stride apart.
 */
extern void snn_code_costs(const SnnPairTable *table, const SnnPanel *panel,
						   const SnnScreenRows *rows, size_t stride, float *costs);

#endif
