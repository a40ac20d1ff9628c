/* How far apart the rows of an index are, for the planner. */
#ifndef SNN_INDEX_RECALL_SPREAD_H
#define SNN_INDEX_RECALL_SPREAD_H

#include "utils/relcache.h"

/* Of pairs of rows, the share within a distance.  NaN where that would call a user's function. */
extern double snn_share_within(Relation relation, double distance);

#endif
