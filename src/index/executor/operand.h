/* Reads the operands of a formula as numbers: a date in days, and a timestamp in seconds. */
#ifndef SNN_INDEX_EXECUTOR_OPERAND_H
#define SNN_INDEX_EXECUTOR_OPERAND_H

#include "utils/relcache.h"
#include "utils/snapshot.h"

#include "core/base/formula.h"

/* No place's time is further from UTC, in seconds.  A session's zone can be. */
#define SNN_ZONE_REACH (16.0 * 3600)
extern bool snn_zone_is_usual(void);

extern bool snn_is_operand_type(Oid type);
extern SnnRange snn_operand_value(NullableDatum value, Oid type);

/* Of the first column of a B-tree.  Dead rows count too, and no right is needed. */
extern SnnRange snn_btree_range(Relation index, Snapshot snapshot, Oid type);

#endif
