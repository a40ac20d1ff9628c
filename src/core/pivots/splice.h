/* More strings than a sample has, for pivots that must serve rows that are yet to come. */
#ifndef SNN_CORE_PIVOTS_SPLICE_H
#define SNN_CORE_PIVOTS_SPLICE_H

#include "core/base/host.h"
#include "core/base/metric.h"

/* Long strings are not worth splicing: their many distances would take too long. */
extern bool snn_strings_are_short(const SnnValue *strings, int count);

/* Makes so many wanted strings out of pieces of count >= 1 others. */
extern SnnValue *snn_splice_strings(const SnnHost *host, const SnnMetric *metric,
									const SnnValue *strings, int count, int wanted, uint64_t seed);

#endif
