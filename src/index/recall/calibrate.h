/* Measures and stores an index's recall curve. */
#ifndef SNN_INDEX_RECALL_CALIBRATE_H
#define SNN_INDEX_RECALL_CALIBRATE_H

#include "index/recall/trace.h"

/* Fits and stores the curve of the traces' priority, unless the index is too small for one. */
extern void snn_calibration_store(SnnIndex *index, const SnnTraces *traces, bool of_users_queries);

/* Drops the curves that are kept for the user, if there are any.  A tree then measures its own. */
extern bool snn_calibration_drop(SnnIndex *index);

/* How many rows of its own an index is calibrated with. */
extern int snn_calibration_queries(const SnnIndex *index);

/*
 * Whether the index should be calibrated now; an insert does it only if that is quick.  If so,
 * marks it as done on the locked metapage: nobody else starts, and a failure is not repeated.
 */
extern bool snn_calibration_claim(const SnnIndex *index, SnnMetaPage *page, bool in_insert);

/* Measures the curve of score_1, and drops the others, but for those that are kept. */
extern void snn_calibrate(SnnIndex *index);

#endif
