/* Makes the sketches or the codes of a table's rows. */
#ifndef SNN_CORE_PAIRS_SUMMARY_H
#define SNN_CORE_PAIRS_SUMMARY_H

#include "core/pairs/lanes.h"

/* Bytes that it takes from the host, and from the scratch of each lane. */
extern size_t snn_summary_memory(const SnnPairTable *table);
extern size_t snn_summary_scratch(const SnnPairTable *table);

/* For the rows from first on, which were just loaded. */
extern void snn_summarize(SnnPairTable *table, const SnnLanes *lanes, uint32_t first);

#endif
