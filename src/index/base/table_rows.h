/* The rows of a table as one of its indexes should have them. */
#ifndef SNN_INDEX_BASE_TABLE_ROWS_H
#define SNN_INDEX_BASE_TABLE_ROWS_H

#include "utils/rel.h"
#include "utils/snapshot.h"

typedef struct SnnTableRows
{
	Relation table;
	Relation index;
	Snapshot snapshot;
} SnnTableRows;

/* tid is the root of the row's HOT chain.  The current memory context is reset between calls. */
typedef void (*SnnTableRowVisitor)(void *context, ItemPointer tid, const Datum *values,
								   const bool *nulls);

/* An error unless the index has every row of the snapshot. */
extern void snn_check_index_age(Relation index, Snapshot snapshot);

/* Takes a snapshot, every row of which the index must have. */
extern SnnTableRows snn_table_rows_begin(Relation table, Relation index);
extern void snn_table_rows_end(const SnnTableRows *rows);

/* Visits the rows that pass the index's predicate, page by page from the first. */
extern void snn_table_rows_visit(const SnnTableRows *rows, SnnTableRowVisitor visit, void *context);

#endif
