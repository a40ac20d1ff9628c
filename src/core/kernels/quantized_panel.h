/*
 * Quantized vectors side by side, one in each SIMD lane, for brute force.  A row meets them all
 * with no sum across lanes, which is most of what a single short product costs.
 */
#ifndef SNN_CORE_KERNELS_QUANTIZED_PANEL_H
#define SNN_CORE_KERNELS_QUANTIZED_PANEL_H

#include "core/kernels/quantized.h"

#define SNN_PANEL_VALUES 16

/* 0 where the instruction set has no such kernel. */
extern size_t snn_quantized_panel_size(const SnnQuantizer *quantizer);

/* count is from 1 to SNN_PANEL_VALUES. */
extern void snn_quantized_panel_fill(const SnnQuantizer *quantizer, const SnnValue *vectors,
									 int count, void *panel);

/* Writes SNN_PANEL_VALUES squared distances. */
extern void snn_quantized_panel_costs(const SnnQuantizer *quantizer, const void *panel,
									  const SnnQuantized *row, double *costs);

#endif
