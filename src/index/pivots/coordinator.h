/* A worker of Citus has no copy of a pivot set.  It reads the coordinator's each time. */
#ifndef SNN_INDEX_PIVOTS_COORDINATOR_H
#define SNN_INDEX_PIVOTS_COORDINATOR_H

#include "utils/relcache.h"

/* The committed tuples of a pivot table that have a name in front, and that the user may read. */
extern List *snn_coordinator_rows(Relation table, const char *name);

#endif
