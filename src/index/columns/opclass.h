/* Finds the column that an operator class describes. */
#ifndef SNN_INDEX_COLUMNS_OPCLASS_H
#define SNN_INDEX_COLUMNS_OPCLASS_H

#include "utils/relcache.h"

#include "index/columns/column.h"

/* Both allocate in the current memory context, and keep no pointer into the relcache. */
extern SnnColumn *snn_column_of_index(Relation index);
extern SnnColumn *snn_column_of_opclass(Oid opclass, Oid type, Oid collation);

/* The datum of a value that is not a vector. */
extern Datum snn_column_datum(const SnnColumn *column, SnnValue value);

#endif
