/* Measures and stores an index's recall curve. */
#ifndef SNN_INDEX_RECALL_CALIBRATE_H
#define SNN_INDEX_RECALL_CALIBRATE_H

#include "index/recall/trace.h"

/* Fits and stores the curve of the traces' priority, unless the index is too small for one. */
extern void snn_calibration_store(SnnIndex *index, const SnnTraces *traces);

/* How many rows of its own an index is calibrated with. */
extern int snn_calibration_queries(const SnnIndex *index);

/*
 * Whether the index should be calibrated now; an insert does it only if that is quick.  If so,
 * marks it as done on the locked metapage: nobody else starts, and a failure is not repeated.
 */
extern bool snn_calibration_claim(const SnnIndex *index, SnnMetaPage *page, bool in_insert);

/* Measures the curve of score_1, and drops the others, which are out of date. */
extern void snn_calibrate(SnnIndex *index);

#endif
